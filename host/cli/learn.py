"""`scanlight learn`."""

import json
from argparse import Namespace
from typing import Any

from scanlight.host.cli.tables import counted, print_table
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.learn.check import check
from scanlight.host.learn.findings import Findings, find_probes, learn
from scanlight.host.learn.nearest import family_of, nearest_chip
from scanlight.host.learn.panel_text import (
    obstacle_to_loading,
    panel_text,
    printable,
    refuse_existing,
    write_new,
)
from scanlight.host.learn.picture import recorded_levels
from scanlight.host.learn.readers.capture import hertz
from scanlight.host.learn.readers.reading import read_capture
from scanlight.host.learn.report import summary, verdict_summary
from scanlight.host.panels.file import load_design
from scanlight.host.pictures.color import to_srgb8
from scanlight.host.pictures.drawing import led_picture, save_picture
from scanlight.host.progress import note, warn


def run_learn(arguments: Namespace) -> None:
    rate = hertz(arguments.rate) if arguments.rate else None
    if arguments.rate and not rate:
        raise InputError(f"--rate takes samples a second, such as 24M, not {arguments.rate!r}")
    if arguments.write:
        refuse_existing(arguments.write)
    design = load_design(arguments.panel) if arguments.panel else None
    only_checks = design is not None and not family_of(design.plan.chip)
    if only_checks and (arguments.write or arguments.output):
        raise InputError(
            "this panel's chip can be checked but not learnt: leave out --write and -o"
        )

    capture = read_capture(arguments.capture, rate)
    roles = find_probes(capture, arguments.probe)
    found = None if only_checks else learn(capture, roles)
    report = _learnt(found, arguments) if found else {}
    if design:
        report |= verdict_summary(check(capture, found.roles if found else roles, found, design))

    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        _print(report)
    if broken := report.get("violations"):
        raise ScanlightError(f"the recording breaks a rule: {broken[0]['first']}")


def _learnt(found: Findings, arguments: Namespace) -> dict[str, Any]:
    nearest, match = nearest_chip(found)
    text = panel_text(found, nearest, match, arguments.capture.name)
    warnings = [*found.warnings, *match.notes]
    if obstacle := match.obstacle or obstacle_to_loading(text):
        warnings.append(f"no panel file reproduces this recording: {obstacle}")
        if arguments.write:
            raise ScanlightError(f"{warnings[-1]}; leave out --write to see the nearest")
    if arguments.output:
        save_picture(led_picture(to_srgb8(recorded_levels(found, match))), arguments.output)
    for warning in warnings:
        warn(warning)
    if arguments.write:
        write_new(text, arguments.write)
        note(f"Wrote {arguments.write}.")
    return summary(found, nearest) | {"warnings": warnings, "panel_file": text}


def _print(report: dict[str, Any]) -> None:
    if "chip" in report:
        _print_findings(report)
    if "violations" in report:
        if supplied := report["supplied_pins"]:
            print(f"Not recorded, so made up for the model: {', '.join(supplied)}.")
        cycles = counted(report["checked_cycles"], "whole PWM cycle")
        print(f"Checked from {report['checked_from'] * 1e3:.4g} ms on, over {cycles}.")
        for each in report["violations"]:
            print(f"  BROKEN ×{each['count']}  {each['first']}")
        if not report["violations"]:
            print("No rule was broken.")
    if "panel_file" in report:
        if "violations" in report:
            print()
        print(report["panel_file"], end="")


def _print_findings(report: dict[str, Any]) -> None:
    if report["family"] == "plain":
        print("This is a plain shift-register panel: it has no PWM chips, and OE only blanks it.\n")
    probes = ", ".join(f"{role} = {printable(name)}" for role, name in report["probes"].items())
    rows = [
        ("Recording", f"{report['seconds'] * 1e3:.4g} ms at {report['sample_hz'] / 1e6:.5g} MHz"),
        ("Probes", probes),
        ("Nearest chip", f"{report['chip']} ({report['family']})"),
        ("Chain", f"{counted(report['chips'], 'chip')} of {report['word_bits']} bits"),
        ("Scan", f"{counted(report['scan'], 'line')}, {report['rows'] or 'assumed binary'} rows"),
        ("Data clock", f"{report['dck_hz'] / 1e6:.3g} MHz"),
    ]
    if report["gck_hz"]:
        pulse = (
            f", after a pulse of {report['dead_pulse_ns']} ns" if report["dead_pulse_ns"] else ""
        )
        rows += [
            ("Grey clock", f"{report['gck_per_row']} a row, at {report['gck_hz'] / 1e6:.3g} MHz"),
            ("Dead time", f"{report['dead_time_ns']} ns{pulse}"),
        ]
    if report["row_clocks"]:
        rows.append(("Row strobe", f"one every {report['row_clocks']} data clocks"))
    if report["row_visits"]:
        rows.append(("Row visits", f"{report['row_visits']} from one VSYNC to the next"))
    if report["frames"]:
        rows.append(("Whole frames", str(report["frames"])))
    print_table(rows)

    print()
    commands = [(f"L{each['lat']}", each["count"], each["role"]) for each in report["commands"]]
    print_table([("Command", "Times", ""), *commands])
    if writes := report["registers"]:
        digits = report["word_bits"] // 4
        words = [
            (f"L{each['lat']}", *(f"{word:0{digits}X}" for word in each["values"]))
            for each in writes
        ]
        print()
        print_table([("Write", *report["data_pins"]), *words])
    print()
