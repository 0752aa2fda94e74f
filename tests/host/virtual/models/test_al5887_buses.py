"""The rules of the AL5887's two buses."""

import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect
from scanlight.host.virtual.trace import NS
from tests.host.virtual.models.al5887_bench import I2cBench, SpiBench


def broken(bench):
    return set(bench.run().rules.broken)


@pytest.mark.parametrize(
    ("bench_type", "pace", "rules"),
    [
        (I2cBench, {}, set()),
        (I2cBench, dict(high=1199), {"fSCL"}),
        (I2cBench, dict(low=1299, high=1300), {"clock low time"}),
        (I2cBench, dict(low=2000, high=599), {"clock high time"}),
        (I2cBench, dict(hold=599), {"data hold time"}),
        (I2cBench, dict(hold=0), {"data hold time"}),
        (I2cBench, dict(hold=701), {"data setup time"}),
        (I2cBench, dict(hold=1300), {"data setup time"}),
        (I2cBench, dict(start_hold=599), {"START hold time"}),
        (I2cBench, dict(start_setup=1299), {"repeated START setup time"}),
        (I2cBench, dict(stop_setup=599), {"STOP setup time"}),
        (I2cBench, dict(free=1299), {"bus free time"}),
        (SpiBench, {}, set()),
        (SpiBench, dict(setup=500), set()),
        (SpiBench, dict(high=249), {"fSCLK"}),
        (SpiBench, dict(low=24, high=476), {"tLOW"}),
        (SpiBench, dict(low=476, high=24), {"tHIGH"}),
        (SpiBench, dict(setup=9), {"tDS"}),
        (SpiBench, dict(rest=24), {"tCS_HI"}),
        (SpiBench, dict(lead=249), {"lead time"}),
        (SpiBench, dict(lead=24), {"lead time", "tCSS"}),
        (SpiBench, dict(lag=499), {"lag time"}),
        (SpiBench, dict(lag=49), {"lag time", "tCSH"}),
    ],
)
def test_timing(bench_type, pace, rules):
    bench = bench_type(pace)
    bench.write(0, 0x14, 0xA5)
    value = bench.read(0, 0x14)
    assert broken(bench) == rules
    assert bench.bytes_at(value) == [0xA5]


@pytest.mark.parametrize("bench_type", [I2cBench, SpiBench])
class TestBothBuses:
    def test_an_early_write_is_lost(self, bench_type):
        bench = bench_type(start_up=499_999)
        bench.write(0, 0x14, 0xA5)
        value = bench.read(0, 0x14)
        assert broken(bench) == {"tEN_H"}
        assert bench.bytes_at(value) == [0]

    def test_nothing_answers_while_en_is_low(self, bench_type):
        bench = bench_type()
        bench.set("en", 0)
        bench.read(0, 0x00)
        assert broken(bench) == {"tEN_H"}
        assert not len(bench.answer.edges)

    def test_short_en_pulse(self, bench_type):
        bench = bench_type()
        bench.set("en", 0)
        bench.set("en", 1, 2999)
        assert broken(bench) == {"tEN_L"}

    def test_reserved_bit(self, bench_type):
        bench = bench_type()
        bench.write(0, 0x01, 0x86)
        assert broken(bench) == {"bit 3 of 01h"}

    def test_answers_come_after_the_datasheets_delay(self, bench_type):
        bench = bench_type()
        bench.read(0, 0x01)
        bench.run()
        trace, delay = bench.trace(), {"i2c": 600, "spi": 20}[bench.bus] * NS
        causes = [trace[bench.clock].falls, *([trace["cs0"].edges] if bench.bus == "spi" else [])]
        assert np.isin(bench.answer.edges - delay, np.concatenate(causes)).all()
        assert bench.answer.initial and bench.answer.final


def test_only_chips_that_are_there_acknowledge():
    bench = I2cBench(chips=3, defects=[Defect("missing", 0, 1)])
    for chip in 0, 1, 2, 3, None:
        bench.write(chip, 0x14, 1)
    assert not broken(bench)
    assert bench.heard(bench.acks).tolist() == np.repeat([0, 1, 0, 1, 0], 3).tolist()


def test_a_broadcast_read_is_a_wired_and():
    bench = I2cBench()
    bench.write(0, 0x14, 0x3C)
    bench.write(1, 0x14, 0x0F)
    value = bench.read(None, 0x14)
    assert not broken(bench)
    assert bench.bytes_at(value) == [0x0C]


def test_a_read_without_nack_keeps_the_bus():
    bench = I2cBench()
    bench.read(0, 0x14, nack=False)
    assert broken(bench) == {"NACK at the end of a read"}
    assert not bench.answer.final


def test_stop_within_a_byte():
    bench = I2cBench()
    bench.start(0x60, 0x14)
    bench.bits([1, 0, 1])
    bench.stop()
    assert broken(bench) == {"bits before START or STOP"}


@pytest.mark.parametrize("recover", [True, False])
def test_a_stuck_chip_has_to_be_clocked_out(recover):
    bench = I2cBench(defects=[Defect("stuck", 0, 1)])
    if recover:
        clocks = bench.bits([1] * 9)
        bench.stop()
    bench.write(0, 0x14, 0xA5)
    value = bench.read(0, 0x14)
    rules = broken(bench)
    assert not bench.answer.initial
    assert (bench.bytes_at(value) == [0xA5]) == recover
    if recover:
        assert not rules
        assert bench.heard(clocks).tolist() == [0] * 7 + [1] * 2


@pytest.mark.parametrize(("clocks", "stored"), [(15, 0), (24, 0xA5)])
def test_spi_has_no_short_frames_and_no_bursts(clocks, stored):
    bench = SpiBench()
    bench.frame(0, 0x29A5, clocks)
    values = bench.read(0, 0x14, 2)
    assert broken(bench) == {"clocks a frame"}
    assert bench.bytes_at(values) == [stored, 0]


def test_spi_reads_one_chip_at_a_time():
    bench = SpiBench()
    bench.read(None, 0x01)
    assert broken(bench) == {"chips selected for a read"}


def test_spi_clock_idles_low():
    bench = SpiBench()
    bench.set("sck", 1, -1000)
    bench.set("sck", 0, 100)
    bench.write(0, 0x14, 1)
    assert broken(bench) == {"SCK level when CS falls"}
