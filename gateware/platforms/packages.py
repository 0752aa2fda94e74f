"""The I/O pins of the FPGAs' packages. The lists follow Project IceStorm's chip database."""

import re

# A row's letter, if the package has balls, and then its columns.
_121 = "A1-11 B1-9,11 C1-4,7-9,11 D1-3,5,7,9-11 E1-3,8-11 F1-4,9-11 G1-3,8-11 H1-3,7,9-11 "
_121 += "J1-5,7-11 K1-7,9-11 L1-5,7-8,10"
_PINS = {
    "SG48": "2-4,6,9-21,23,25-28,31-32,34-48",
    "UWG30": "A1-2,4-5 B1,3,5 C1,3,5 D1,3,5 E1,3-5 F1-2,4-5",
    "CM81": "A1-4,6-9 B1-9 C1-5,9 D1-3,5-9 E1-5,7-8 F1,3,7-8 G1-9 H1-2,4-5,7,9 J1-4,8-9",
    "CM121": _121,
    "BG121": _121,
    "CB132": "A1-7,10-12 B1,14 C1,3-7,9-12,14 D1,3-7,9-12,14 E1,4,11-12,14 F3-4,11-12,14 "
    "G1,3-4,11-12,14 H1,3-4,11-12 J1,3,11-12 K3-4,11-12,14 L1,4-6,8-9,12,14 M1,3-4,6-7,9,11-12 "
    "N1,14 P1-5,7-14",
    "CM225": "A1-2,5-11,15 B1-15 C1-14 D1-11,13-15 E2-6,9-11,13-14 F1-5,7,9,11-15 G1-5,10-15 "
    "H1-6,11-14 J1-5,10-15 K1,3-5,9,11-15 L1,3-7,9-14 M1-9,11-15 N2-7,9-10,12 P1-2,4-15 "
    "R1-6,9-12,14-15",
    "CT256": "A1-2,5-7,9-11,15-16 B1-16 C1-14,16 D1-11,13-16 E2-6,9-11,13-14,16 F1-5,7,9,11-16 "
    "G1-5,10-16 H1-6,11-14,16 J1-5,10-16 K1,3-5,9,11-16 L1,3-7,9-14,16 M1-9,11-16 "
    "N2-7,9-10,12,16 P1-2,4-16 R1-6,9-12,14-16 T1-3,5-11,13-16",
}

# The UP5K's LED pins, which can only pull low.
OPEN_DRAIN = {"SG48": ("39", "40", "41"), "UWG30": ("A5", "B5", "C5")}


def io_pins(package: str) -> set[str]:
    """Empty for a package that is not known."""
    return {
        f"{row}{column}"
        for row, runs in re.findall(r"([A-Z]?)(\S+)", _PINS.get(package, ""))
        for first, last in re.findall(r"(\d+)-?(\d*)", runs)
        for column in range(int(first), int(last or first) + 1)
    }
