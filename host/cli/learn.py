"""`scanlight learn`."""

import json
from argparse import Namespace
from typing import Any

from scanlight.host.cli.learn_report import print_report
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.files import refuse_existing, write_new
from scanlight.host.learn.check import check
from scanlight.host.learn.families import learn
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.nearest import family_of, nearest_chips
from scanlight.host.learn.panel_text import obstacle_to_loading, panel_text, printable
from scanlight.host.learn.picture import recorded_levels
from scanlight.host.learn.readers.capture import hertz
from scanlight.host.learn.readers.reading import read_capture
from scanlight.host.learn.report import summary, unknowns, verdict_summary
from scanlight.host.learn.signals import clean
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
    if design and not family_of(design.plan.chip):
        raise InputError(f"the {design.plan.chip.name} is on a bus, which learn does not read")

    found = learn(clean(read_capture(arguments.capture, rate), arguments.probe))
    report = _learnt(found, arguments)
    if design:
        report |= verdict_summary(check(found, design))

    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        print_report(report)
    if found.doubts:
        raise ScanlightError(
            f"no panel file, since the recording does not add up: {'; '.join(found.doubts)}. "
            "Check that this controller shows a right picture, and each probe's lead"
        )
    if broken := report.get("violations"):
        raise ScanlightError(f"the recording breaks a rule: {broken[0]['first']}")
    if design and not report["checked_cycles"]:
        raise ScanlightError(
            "the recording holds no whole PWM cycle, so it has not passed: record OE, for longer"
        )


def _learnt(found: Findings, arguments: Namespace) -> dict[str, Any]:
    nearest, match = nearest_chips(found)
    unknown = unknowns(found, nearest, match)
    report = summary(found, nearest[0])
    report |= {"unknown": unknown, "warnings": [], "panel_file": None}
    if found.doubts:
        return report

    text = panel_text(found, nearest[0], match, unknown, arguments.capture.name)
    warnings = [*found.warnings, *match.notes]
    if obstacle := match.obstacle or obstacle_to_loading(text):
        warnings.append(f"no panel file reproduces this recording: {obstacle}")
        if arguments.write:
            raise ScanlightError(f"{warnings[-1]}; leave out --write to see the nearest")
    if arguments.output:
        save_picture(led_picture(to_srgb8(recorded_levels(found, match))), arguments.output)
    for warning in warnings:
        warn(printable(warning))
    if arguments.write:
        write_new(text, arguments.write)
        note(f"Wrote {arguments.write}.")
    warnings += [f"{key} is not known: {cause}" for key, cause in unknown.items()]
    return report | {"warnings": warnings, "panel_file": text}
