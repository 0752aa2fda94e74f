"""`scanlight sim` and `scanlight virtual`."""

import signal
from argparse import Namespace
from contextlib import closing, nullcontext, suppress

from rich.live import Live

from scanlight.gateware.design import Design
from scanlight.host.cli.pictures import open_clips, target_of
from scanlight.host.cli.plan import print_plan
from scanlight.host.cli.tables import print_table
from scanlight.host.errors import ScanlightError
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.color import to_srgb8
from scanlight.host.pictures.drawing import led_picture, save_levels, save_picture, terminal_picture
from scanlight.host.pictures.sources import first_picture
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.endpoints import open_endpoint
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.server import serve_pictures
from scanlight.host.virtual.simulate import simulate
from scanlight.host.virtual.vcd import write_vcd


def run_sim(arguments: Namespace) -> None:
    design = load_design(arguments.panel)
    target = target_of(arguments, Layout.of(design.plan.panel, design.plan.chain).size, "srgb")
    # At any rate of its own, standard input gives its first frame and not its newest.
    picture = first_picture(open_clips(arguments, fps=1)[0], target)
    record, really = bool(arguments.vcd), _truth(arguments)
    result = simulate(design, picture, target.gamma, arguments.engine, record, really=really)
    if arguments.levels:
        save_levels(result.levels, arguments.levels)
    if arguments.output:
        save_picture(led_picture(to_srgb8(result.levels)), arguments.output)
    if result.trace:
        write_vcd(result.trace, arguments.vcd)
    print_plan(design)
    print()
    print_margins(result.rules)
    if not result.cycle:
        seen = "its mean light is drawn" if result.levels.any() else "it stays dark"
        print(f"\nThe panel shows no whole PWM cycle: {seen}.")
    if result.rules.violations:
        raise ScanlightError(f"the virtual panel saw a broken rule: {result.rules.violations[0]}")
    print("\nNo rule was broken.")


def _truth(arguments: Namespace) -> Design | None:
    return load_design(arguments.really) if arguments.really else None


def print_margins(rules: Rules) -> None:
    rows = [("Rule", "Limit", "Closest on the pins", "")]
    for rule, finding in rules.closest.items():
        sign = {"min": "≥", "max": "≤", "exactly": "="}[finding.bound]
        verdict = f"BROKEN ×{rules.broken[rule]}" if rule in rules.broken else ""
        limit, measured = (
            f"{each:.5g} {finding.unit}" for each in (finding.limit, finding.measured)
        )
        rows.append((rule, f"{sign} {limit}", measured, verdict))
    print_table(rows, indent="  ")


def run_virtual(arguments: Namespace) -> None:
    design = load_design(arguments.panel)
    bench = Bench(design, arguments.engine, faults=arguments.fault, really=_truth(arguments))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(open_endpoint()) as endpoint, suppress(KeyboardInterrupt):
        print(endpoint.name, flush=True)
        with Live(auto_refresh=False) if arguments.show else nullcontext() as live:
            for levels in serve_pictures(bench, endpoint):
                if arguments.levels:
                    save_levels(levels, arguments.levels)
                if live:
                    live.update(terminal_picture(levels), refresh=True)
