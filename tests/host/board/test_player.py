import pytest

from scanlight.host.board.player import play
from scanlight.host.errors import InputError
from scanlight.host.pictures.clip import TimedFrame


class StandIn:
    """A board with a clock of its own."""

    def __init__(self, frame_time):
        self.frame_time, self.time, self.ready_at = frame_time, 0.0, 0.0
        self.sent, self.confirmed = {}, []

    def now(self):
        return self.time

    def sleep_until(self, time):
        self.time = max(self.time, time)

    def stream(self, picture, gamma, fit):
        self.time = self.sent[picture] = max(self.time, self.ready_at)
        self.ready_at = self.time + self.frame_time

    def confirm(self):
        self.confirmed.append(list(self.sent)[-1])

    def show(self, *arguments):
        self.stream(*arguments)
        self.confirm()


def clip(count, seconds, **more):
    return [TimedFrame(number, seconds, **more) for number in range(count)]


def test_frames_keep_their_own_time(caplog):
    board = StandIn(0.01)
    play(board, [TimedFrame(*frame) for frame in enumerate([0.02, 2, 0.1, 0.1])], "srgb")
    assert board.sent == pytest.approx({0: 0, 1: 0.02, 2: 2.02, 3: 2.12})
    assert board.confirmed == [1, 3]
    assert not caplog.text


@pytest.mark.parametrize("count", [500, 503])
def test_a_slow_link_drops_frames_and_ends_on_the_last(caplog, count):
    board = StandIn(0.1)
    play(board, clip(count, 0.02), "srgb")
    assert all(-1e-9 < time - 0.02 * number < 0.1 for number, time in board.sent.items())
    assert board.confirmed == [count - 1]
    assert f"dropped {count - len(board.sent)} of {count} frames" in caplog.text
    assert "reached 10.0 frames a second" in caplog.text


def test_a_slow_source_loses_no_frame():
    board = StandIn(0.01)
    play(board, (board.sleep_until(board.time + 0.05) or frame for frame in clip(50, 0.02)), "srgb")
    assert list(board.sent) == list(range(50))


@pytest.mark.parametrize(("delay", "times"), [(0, [0, 1, 2]), (3, [0, 3, 6])])
def test_every_slide_is_confirmed_and_the_last_is_not_waited_out(delay, times):
    board = StandIn(1)
    play(board, clip(3, delay, is_still=True), "srgb")
    assert list(board.sent.values()) == times
    assert (board.confirmed, board.time) == ([0, 1, 2], times[-1])


def test_a_live_source_is_confirmed_when_it_pauses(caplog):
    board = StandIn(0.5)
    play(board, [TimedFrame(0, None), None, None, TimedFrame(1, None, skipped=4)], "srgb")
    assert board.confirmed == [0, 1]
    assert "dropped 4 of 6" in caplog.text


@pytest.mark.parametrize(("error", "confirmed"), [(InputError, [9]), (KeyboardInterrupt, [])])
def test_a_clip_that_breaks_off_still_reports(caplog, error, confirmed):
    def frames():
        yield from clip(10, 0.02)
        raise error

    board = StandIn(0.1)
    with pytest.raises(error):
        play(board, frames(), "srgb")
    assert board.confirmed == confirmed
    assert "frames a second" in caplog.text
