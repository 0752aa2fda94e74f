"""Everything that runs on the computer: command line, link client, build and simulation."""
