"""Seeded random panels, and rehearsals of `setup` on them."""

import random
from contextlib import suppress
from types import SimpleNamespace

import numpy as np

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.options import Between
from scanlight.host.errors import InputError
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout.folds import MAPPERS
from scanlight.host.panels.layout.mappers import WIRINGS
from scanlight.host.setup import viewer
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.interview import Interview
from scanlight.host.setup.rehearsal import Rehearsal
from scanlight.host.setup.search import search
from scanlight.host.setup.stated import Stated
from scanlight.host.virtual.simulate import simulate
from tests.support import linear_levels, random_picture

FAMILIES = ("mbi5353", "al5958q", "al58263", "cfd435a", "hub75")
HUB75_KINDS = [name for name, chip in CHIPS.items() if chip.usual_lanes > 1 and "spwm" not in name]
ROWS = ("binary", "binary", "sm5368", "sm5266", "two_wire", "direct")


def any_value(option, rng):
    if option.name == "bank_codes":
        return rng.sample(range(4), 4)
    if option.count:
        known = (
            chip.defaults[option.name] for chip in CHIPS.values() if option.name in chip.defaults
        )
        return list(rng.choice(sorted(set(known))))
    if isinstance(option.allowed, Between):
        return rng.choice([option.allowed.low, rng.uniform(option.allowed.low, 5000)])
    return rng.choice(list(option.allowed))


def any_layout(width, rng):
    blocks = [block for block in range(1, width + 1) if width % block == 0]
    fold = dict(block=rng.choice(blocks), first_band=rng.randrange(2))
    fold["reversed_bands"] = rng.sample([0, 1], rng.randrange(3))
    return dict(
        rotate=rng.choice([0, 0, 90, 180, 270]),
        mirror=rng.choice(["none", "none", "left_right", "top_bottom"]),
        fold=rng.choice(["none", fold, rng.choice([*MAPPERS, *WIRINGS])]),
    )


def random_truth(family, seed, width=32, height=16):
    """Three assumed facts at any value, and any rows, polarities, colours and layout."""
    rng = random.Random(f"{family} {seed}")
    chip = CHIPS[rng.choice(HUB75_KINDS) if family == "hub75" else family]
    assumed = [option for option in chip.options if option.evidence != "datasheet"]
    while True:
        wrong = [] if family == "hub75" else rng.sample(assumed, 3)
        options = {option.name: any_value(option, rng) for option in wrong}
        for name in ("invert_dck", "invert_oe", "invert_data", "invert_rows"):
            if name in chip.defaults and rng.random() < 0.2:
                options[name] = True
        truth = dict(chip=chip.name, width=width, height=height, layout=any_layout(width, rng))
        truth |= dict(color_order="".join(rng.sample("rgb", 3)), options=options)
        truth |= dict(
            do=rng.random() < 0.3,
            rows=rng.choice(ROWS if "invert_rows" in chip.defaults else ROWS[:1]),
        )
        # Only a panel that its own file can light is a fair one.
        with suppress(InputError):
            if load_design(truth).plan.chain.pins <= 6:
                return truth


def rehearse(stated, truth, eyes=viewer.answer, answers=()):
    stated = Stated.of(stated)
    rehearsal = Rehearsal(stated.trial_design, load_design(truth), eyes)
    interview, stage = Interview(rehearsal, answers), rehearsal.stage
    outcome = interview.conduct(lambda: search(Asker(interview, stage.hear), stated))
    return SimpleNamespace(
        outcome=outcome,
        answers=interview.answers,
        questions=interview.questions,
        builds=stage.builds,
        worst_current=rehearsal.worst_current,
    )


def shown_on(truth, design):
    """Whether a random picture is exact on the true panel, and the rules that were broken."""
    picture = random_picture(design)
    shown = simulate(design, picture, "linear", really=load_design(truth))
    is_exact = np.array_equal(shown.levels, linear_levels(design, picture))
    return is_exact, set(shown.rules.broken)
