"""A reader for each family of chips. The commands tell which one a recording needs."""

import numpy as np

from scanlight.host.learn.commands import read_commands
from scanlight.host.learn.families import framed, own_rows, plain, row_by_row
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import WORD_BITS, Latches, commonest, share
from scanlight.host.learn.refusals import refuse_if_slow, too_slow
from scanlight.host.learn.signals import Signals
from scanlight.host.virtual.trace import NS


def learn(signals: Signals) -> Findings:
    found = _read(signals)
    # Every chip of a chain gets register words, so a data line that never moves is not wired.
    still = [f"d{n}" for n in signals.data_pins if not len(signals.wires[f"d{n}"].edges)]
    if still and found.commands.writes:
        found = _read(signals.renamed({each: each for each in signals.roles if each not in still}))
        probes = ", ".join(signals.roles[role] for role in still)
        found.warnings.append(f"passed over {probes}, which never moved: check the leads")

    commands = found.commands
    if commands.uneven:
        found.doubts.insert(0, f"the words of {commands.uneven} writes differ along the chain")
    if commands.uneven or found.unknown.get("scan") == framed.NO_FRAME:
        refuse_if_slow(signals.capture, [signals.wires["dck"]])
    if not found.data_pins:
        found.frame = None
        found.unknown |= dict.fromkeys(("registers", "picture"), "no data line moves")
    elif not commands.writes and found.family != "plain":
        found.unknown["registers"] = (
            "the recording holds no register writes; start it before the controller is powered"
        )
    found.facts["invert_dck"] = signals.inverted
    return found


def _read(signals: Signals) -> Findings:
    for reader in (own_rows.read, row_by_row.read):
        if found := reader(signals):
            return found
    # A clock that runs at the sampling rate seems to stand still.
    if share(signals.latches.blocks <= 2) > 0.9 and signals.capture.period > 10 * NS:
        raise too_slow(signals.capture)
    if not _is_steady(signals.latches):
        refuse_if_slow(signals.capture, [signals.wires["dck"]])
    commands = read_commands(signals.latches, signals.data)
    return plain.read(signals, commands) or framed.read(signals, commands)


def _is_steady(latches: Latches) -> bool:
    """Whether runs of data latches keep their length and their block, as no lost edge allows."""
    lengths, blocks = latches.lengths, latches.blocks
    usual = lengths == commonest(lengths[1:][lengths[1:] == lengths[:-1]])
    strays = ~usual[1:-1] & usual[:-2] & usual[2:] & (np.abs(np.diff(lengths[:-1])) == 1)
    runs = blocks[1:][usual[1:] & usual[:-1]]
    short = commonest(runs) < WORD_BITS or share(runs < commonest(runs) // 16 * 16) > 0.01
    lost_latches = share(runs >= 2 * commonest(runs)) > 0.1
    return share(strays) < 0.01 and not short and not lost_latches and share(usual) > 0.2
