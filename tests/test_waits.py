import io
import logging
import pdb
import queue
from logging.handlers import QueueHandler
from types import SimpleNamespace

import pytest

from caev_gym import waits
from caev_gym.waits import waiting


class Clock:
    """Stands in for the time, the thread and the event, so that a test plays a wait of any length at once."""

    def __init__(self):
        self.now_s = self.until_s = 100.0
        self.reporters = []

    def wait(self, timeout_s):
        is_over = self.now_s + timeout_s > self.until_s
        self.now_s = self.until_s if is_over else self.now_s + max(timeout_s, 0)
        return is_over

    def set(self):
        self.reporters.clear()

    def work(self, seconds):
        self.until_s = self.now_s + seconds
        for reporter in self.reporters:
            reporter(self)
        self.now_s = self.until_s


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()

    def thread(target, **_):
        return SimpleNamespace(start=lambda: clock.reporters.append(target))

    threading = SimpleNamespace(**vars(waits.threading) | {"Event": lambda: clock, "Thread": thread})
    monkeypatch.setattr(waits, "threading", threading)
    monkeypatch.setattr(waits, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    monkeypatch.setattr(waits, "_wait", waits._Wait())
    monkeypatch.setattr(waits, "multiprocessing", SimpleNamespace(parent_process=lambda: None))
    return clock


@pytest.fixture(autouse=True)
def no_lines_on_waits():
    """In place of the fixture that holds them back."""


def test_the_innermost_job_is_named_every_four_seconds(clock, caplog):
    with waiting("Outer"):
        clock.work(5)
        with waiting(lambda: f"Inner at {clock.now_s:.0f}"):
            clock.work(4)
        clock.work(4)
    assert caplog.messages == ["Outer (4 s)", "Inner at 108 (8 s)", "Outer (12 s)"]


@pytest.mark.parametrize(("pause_s", "lines"), [(0.5, ["Short (4 s)", "Short (8 s)"]), (2, [])])
def test_short_jobs_are_silent_unless_they_follow_each_other_closely(clock, caplog, pause_s, lines):
    for _ in range(3):
        with waiting("Short"):
            clock.work(3)
        clock.work(pause_s)
    assert caplog.messages == lines


def test_the_lines_thin_out_after_five_minutes_to_one_a_minute(clock, caplog):
    with waiting("Long"):
        clock.work(300)
        assert len(caplog.messages) == 75
        clock.work(7200)
        caplog.clear()
        clock.work(3600)
    assert len(caplog.messages) == 60


def test_nothing_is_said_under_a_job_that_shows_its_own_progress(clock, caplog):
    with waiting("Outer"):
        with waiting(None), waiting("Inner"):
            clock.work(10)
        clock.work(3)
    assert caplog.messages == ["Outer (12 s)"]


def test_a_worker_says_nothing(clock, caplog, monkeypatch):
    monkeypatch.setattr(waits.multiprocessing, "parent_process", object)
    with waiting("Job"):
        clock.work(10)
    assert caplog.messages == []


def test_nothing_is_said_at_a_breakpoint(clock, caplog):
    debugger = pdb.Pdb(stdin=io.StringIO("!clock.work(10)\ncontinue\n"), stdout=io.StringIO(), nosigint=True)
    with waiting("Job"):
        debugger.runcall(lambda clock: None, clock)
        clock.work(3)
    assert caplog.messages == ["Job (12 s)"]


def test_a_real_thread_logs_while_the_job_is_busy_and_a_failure_ends_the_wait(monkeypatch):
    monkeypatch.setattr(waits, "_SHORTEST_GAP_S", 0.01)
    monkeypatch.setattr(logging.getLogger("caev_gym"), "handlers", [QueueHandler(lines := queue.Queue())])
    with pytest.raises(RuntimeError, match="Busy"), waiting("Busy"):
        raise RuntimeError(lines.get(timeout=60).message)
    assert waits._wait._over.is_set()
