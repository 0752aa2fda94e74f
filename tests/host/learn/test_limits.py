"""Files far past real use are refused, or read only as far as is needed."""

import numpy as np
import pytest

from scanlight.host.learn.readers import archives, capture
from scanlight.host.learn.readers.reading import read_capture
from tests.gateware.drivers.cases import small_design
from tests.host.learn.recordings import as_sigrok, learn_json, record

HUGE = {
    "probes": (",".join(f"p{n}" for n in range(3000)) + "\n" + "0," * 2999 + "0\n", "512 probes"),
    "blank lines": ("\n" * (1 << 20), "no sigrok session"),
    "unclosed vars": ("$timescale 1ns $end\n" + "$var wire 1 ! a\n" * 100_000, "header"),
}


@pytest.mark.parametrize("kind", HUGE)
def test_a_huge_file_is_refused(kind, tmp_path, refusal):
    text, cause = HUGE[kind]
    (tmp_path / "a").write_text(text)
    assert cause in refusal("learn", tmp_path / "a")


@pytest.mark.parametrize("part", ["a", '"a b"', " 'a' "])
def test_a_panel_file_with_an_endless_key_is_refused(part, tmp_path, refusal):
    (tmp_path / "p.toml").write_text(".".join([part] * 200_000) + " = 1\n")
    assert "over 64 parts" in refusal("plan", tmp_path / "p.toml")


def test_a_long_recording_is_read_only_as_far_as_is_needed(tmp_path, capsys, monkeypatch):
    trace = record(small_design("icn2053")).trace
    path = as_sigrok(tmp_path / "a.sr", trace, 96e6)
    whole, edges = learn_json(capsys, path), np.sum([len(w.edges) for w in trace.wires.values()])
    monkeypatch.setattr(archives, "BLOCK_BYTES", 1 << 14)
    monkeypatch.setattr(capture, "MOST_EDGES", 0.8 * edges)
    assert read_capture(path).trace.end < 0.9 * trace.end
    part = learn_json(capsys, path)
    assert part["registers"] == whole["registers"] and "read only the first" in part["cleaned"][0]
