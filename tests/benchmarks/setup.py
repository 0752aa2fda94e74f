"""Rehearsals of `setup` on seeded random 32×16 panels, one on each core."""

import time
from statistics import median

from tests.benchmarks.tables import print_table
from tests.benchmarks.usage import workers
from tests.host.setup.truths import FAMILIES, random_truth, rehearse, shown_on

SEEDS = range(10)


def report():
    header = ["Stated chip", "Exact", "Questions", "Builds", "Worst LED, of white", "Seconds"]
    with workers() as pool:
        rows = (_row(name, list(pool.map(_one, [name] * len(SEEDS), SEEDS))) for name in FAMILIES)
        print_table(header, rows)


def _one(family, seed):
    truth, started = random_truth(family, seed), time.perf_counter()
    result = rehearse(dict(chip=family, width=32, height=16), truth)
    seconds = time.perf_counter() - started
    is_exact, _ = shown_on(truth, result.outcome.design)
    return is_exact, result.questions, result.builds, result.worst_current, seconds


def _row(family, results):
    exact, *columns = zip(*results, strict=True)
    figures = zip(columns, ("g", "g", ".0%", ".0f"), strict=True)
    both = (f"{median(values):{form}} / {max(values):{form}}" for values, form in figures)
    return [family, f"{sum(exact)} of {len(exact)}", *both]
