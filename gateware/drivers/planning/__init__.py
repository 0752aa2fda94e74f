"""From a panel to a driver's clocks, mode, registers and program. There is no logic here."""
