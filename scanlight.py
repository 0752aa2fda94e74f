"""scanlight: an open FPGA controller for LED panels."""
