"""What every detection gives, and the test of the return wire that those with a DO begin with."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.drivers.parts.chain_port import ChainPort, holding
from scanlight.gateware.drivers.parts.sequencer import Step
from scanlight.gateware.drivers.parts.shifter import WORD_BITS
from scanlight.gateware.drivers.planning.options import Options
from scanlight.gateware.drivers.planning.registers import Register, Registers
from scanlight.gateware.panel import Chain, Panel
from scanlight.gateware.protocol import REGISTER_WORDS

Bits = NDArray[np.bool_]

# Tells the host that a bitstream's test sets up its own state. The first ones used the user's.
OWN_TEST_STATE = Register("_own_test_state", (REGISTER_WORDS - 1,), (1,))


@dataclass(frozen=True)
class ChainFinding:
    """A fault on one chain. Chips count from the far end, and outputs in shift order."""

    kind: str
    chip: int | None = None
    line: int | None = None
    output: int | None = None
    detail: str = ""


class Readout:
    """The captured bits, taken from the front."""

    def __init__(self, captured: bytes) -> None:
        self._bits = np.unpackbits(np.frombuffer(captured, np.uint8)).astype(bool)

    def bits(self, *shape: int) -> Bits:
        count = int(np.prod(shape))
        taken, self._bits = self._bits[:count], self._bits[count:]
        return taken.reshape(shape)

    def numbers(self, *shape: int, width: int = WORD_BITS) -> NDArray[np.int64]:
        return np.asarray(self.bits(*shape, width) @ (1 << np.arange(width)[::-1]))


@dataclass(frozen=True)
class Detection(ABC):
    """A driver plays its detection's steps on request, and captures `words` words.

    The fields in `needs_off` could hide a fault, and the test cannot undo them by itself.
    """

    needs_off: ClassVar[tuple[str, ...]] = ()

    chain: Chain
    options: Options

    @property
    @abstractmethod
    def words(self) -> int: ...

    @abstractmethod
    def findings(
        self, readout: Readout, registers: Registers, pin: int
    ) -> Iterator[ChainFinding]: ...

    @abstractmethod
    def output_name(self, output: int) -> str:
        """As on the chip's pin-out."""

    def refusals(self, registers: Registers, panel: Panel) -> Iterator[str]:
        """Why a test would not be true or not be safe just now, each with its cure."""
        for name in self.needs_off:
            if any(registers[name]):
                yield f"{name} could hide a fault: run `scanlight set {name}=0` first"

    def omissions(self, registers: Registers) -> Iterator[str]:
        """What a test cannot find with these settings."""
        return iter(())

    @property
    def _chain_words(self) -> int:
        return self.chain.chips * self.chain.words_per_channel

    @property
    def _echo_words(self) -> int:
        """Enough to count a chain that is much longer than the panel file says."""
        return 2 * self._chain_words + 7 * self.chain.words_per_channel

    def _echo_steps(self, port: ChainPort) -> list[Step]:
        """Flush the chain, then listen for one word of ones to come through it."""
        ones = holding([port.listen(1)], force_data=1)
        return [port.idle(self._echo_words), *ones, port.listen(self._echo_words - 1)]

    def _echo_fault(self, readout: Readout) -> ChainFinding | None:
        heard = readout.bits(self._echo_words * WORD_BITS)
        if heard.all() or not heard.any():
            level = "high: is it wired?" if heard.all() else "low, or the chain is broken"
            return ChainFinding("do_stuck", detail=f"the return wire is stuck {level}")
        delay = int(heard.argmax())
        chips, rest = divmod(delay, self.chain.words_per_channel * WORD_BITS)
        if rest or heard.sum() != WORD_BITS or not heard[delay : delay + WORD_BITS].all():
            return ChainFinding("do_garbled", detail="the test pattern came back garbled")
        if chips != self.chain.chips:
            stated = f"the panel file says {self.chain.chips}"
            return ChainFinding("chain_length", detail=f"the chain has {chips} chips, and {stated}")
        return None


def led_findings(kind: str, faulty: Bits) -> Iterator[ChainFinding]:
    """`faulty` is indexed by line, chip and output."""
    for line, chip, output in np.argwhere(faulty).tolist():
        yield ChainFinding(kind, chip, line, output)


def register_findings(name: str, held: NDArray[np.int64], written: int) -> Iterator[ChainFinding]:
    """`held` has a value for each chip."""
    for chip, value in enumerate(held.tolist()):
        if value != written:
            yield ChainFinding(
                "register", chip, detail=f"{name} holds {value:#06x}, not {written:#06x}"
            )


def rgb_output_name(output: int) -> str:
    channel, color = divmod(output, 3)
    return f"{'RGB'[color]}{15 - channel}"
