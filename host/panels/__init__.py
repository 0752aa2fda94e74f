"""Panel files, layouts, the shipped examples, and what a bitstream says about its panel."""
