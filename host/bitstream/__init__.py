"""From a design to a bitstream or to Verilog, and into a board's flash."""
