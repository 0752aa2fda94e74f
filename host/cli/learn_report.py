"""The report of `scanlight learn`, for a reader."""

from collections.abc import Iterator
from typing import Any

from scanlight.host.cli.tables import counted, print_table
from scanlight.host.learn.panel_text import printable

Report = dict[str, Any]


def print_report(report: Report) -> None:
    if report["family"] == "plain":
        print("This is a plain shift-register panel: it has no PWM chips, and OE only blanks it.\n")
    print_table((title, printable(text)) for title, text in _findings(report))

    print()
    commands = [(f"L{each['lat']}", each["count"], each["role"]) for each in report["commands"]]
    print_table([("Command", "Times", ""), *commands])
    if writes := report["registers"]:
        digits = report["word_bits"] // 4
        words = [
            (f"L{each['lat']}", *(f"{word:0{digits}X}" for word in each["values"]))
            for each in writes[:100]
        ]
        print()
        print_table([("Write", *report["data_pins"]), *words])
    if "violations" in report:
        print()
        print("\n".join(_verdict(report)))
    if report["panel_file"]:
        print()
        print(report["panel_file"], end="")


def _findings(report: Report) -> Iterator[tuple[str, str]]:
    if report["sample_hz"]:
        yield (
            "Recording",
            f"{report['seconds'] * 1e3:.4g} ms at {report['sample_hz'] / 1e6:.5g} MHz",
        )
    yield "Probes", ", ".join(f"{role} = {name}" for role, name in report["probes"].items())
    yield from (("Cleaning", each) for each in report["cleaned"])
    yield "Nearest chip", f"{report['chip']} ({report['family']})"
    yield "Chain", f"{counted(report['chips'], 'chip')} of {report['word_bits']} bits"
    if report["scan"]:
        rows = f", {report['rows']} rows" if report["rows"] else ""
        yield "Scan", counted(report["scan"], "line") + rows
    if report["planes"]:
        yield "Bit planes", str(report["planes"])
    if report["dck_hz"]:
        yield "Data clock", f"{report['dck_hz'] / 1e6:.3g} MHz"
    if (report["gck_per_row"] or 0) > 1:
        rate = f", at {report['gck_hz'] / 1e6:.3g} MHz" if report["gck_hz"] else ""
        yield "Grey clock", f"{report['gck_per_row']} a row{rate}"
    if report["dead_time_ns"]:
        pulse = report["dead_pulse_ns"] and f", after a pulse of {report['dead_pulse_ns']} ns"
        yield "Dead time", f"{report['dead_time_ns']} ns{pulse or ''}"
    if report["row_clocks"]:
        yield "Row strobe", f"one every {report['row_clocks']} data clocks"
    if report["row_visits"]:
        yield "Row visits", f"{report['row_visits']} a frame"
    if report["frames"]:
        yield "Whole frames", str(report["frames"])
    yield from (("Unknown", f"{key}: {cause}") for key, cause in report["unknown"].items())


def _verdict(report: Report) -> Iterator[str]:
    if supplied := report["supplied_pins"]:
        yield f"Not recorded, so made up for the model: {', '.join(supplied)}."
    cycles = counted(report["checked_cycles"], "whole PWM cycle")
    yield f"Checked from {report['checked_from'] * 1e3:.4g} ms on, over {cycles}."
    if report["habits"]:
        yield f"Not as scanlight does it, which is no fault: {', '.join(report['habits'])}."
    for each in report["violations"]:
        yield f"  BROKEN ×{each['count']}  {each['first']}"
    if report["checked_cycles"] and not report["violations"]:
        yield "No rule was broken."
