import json
import os
import sys
import time

import pytest

from tests.watch.streams import as_lines, events_of, make_tasks


def arrival(moment, window):
    return as_lines(
        [{"time": moment, "task": "a", "event": "arrived", "deadline": moment + window}]
    )


def test_a_live_feed_that_falls_silent_expires_its_tasks_and_is_stale(start_watch):
    running = start_watch("-", "--budget", "1%", "--tolerance", "0", "--stale-after", "3s")
    assert running.until(lambda _: True)["stale"]
    running.send(arrival(time.time(), 1))
    assert not running.until(lambda status: status["tasks"])["stale"]
    assert running.until(lambda status: status["stale"] and status["failed"])["open"] == 0
    running.send(as_lines([{"time": time.time(), "event": "tick"}]))
    running.until(lambda status: not status["stale"])


def test_a_recording_runs_on_its_own_timestamps(start_watch, log):
    log.write_text(arrival(1_700_000_000, 1))
    running = start_watch(log, "--budget", "1%", "--tolerance", "0", "--stale-after", "4s")
    status = running.until(lambda status: status["stale"])
    assert (status["time"], status["open"]) == (1_700_000_000, 1)


def test_a_feed_that_died_before_the_watch_began_is_stale_at_once(replay, log):
    an_hour_ago = time.time() - 3600
    log.write_text(arrival(an_hour_ago, 60))
    os.utime(log, (an_hour_ago, an_hour_ago))
    assert replay().last["stale"]


def test_lines_come_by_stream_time_and_when_an_alert_is_raised(replay, tmp_path):
    events = events_of(make_tasks(1500, 0))
    finished = replay(as_lines(events), "--every", "6h", "--out", tmp_path / "out")
    lines = [json.loads(line) for line in finished.out.splitlines()]
    assert len(lines) == events[-1]["time"] // (6 * 3600) + 4  # first, last, page and alarm
    assert next(line for line in lines if line["burn_alert"] == "page")["time"] < 3900
    raised = next(line for line in lines if line["alarm"])
    assert 60 <= raised["time"] - raised["first_alarm"] < 300
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == {"format": 1} | lines[-1]


@pytest.mark.parametrize(("window", "warned"), [(600, False), (86_400, True)])
def test_the_view_owns_up_to_failures_that_are_not_due_yet(cli, log, monkeypatch, window, warned):
    events = []
    for task in range(1000):
        at = {"task": task, "time": 60 * task}
        events.append(at | {"event": "arrived", "deadline": 60 * task + window})
        events += [at | {"event": "served"}] * bool(task % 5)
    log.write_text(as_lines(events))
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
    view = cli("watch", log, "--budget", "1%", "--no-follow").out
    assert ("200 tasks are still waiting" in view) == warned == ("still waiting" in view)


def test_a_terminal_gets_the_view(cli, log, monkeypatch):
    log.write_text("[red]oops\x1b[2J\n" + as_lines(events_of(make_tasks(1500, 0))))
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
    view = cli("watch", log, "--budget", "1%", "--no-follow").out
    assert "Alarm: failures keep exceeding the budget of 1%" in view
    assert r"[red]oops\x1b[2J" in view
    log.write_text("")
    assert "Stale: no event has come yet" in cli("watch", log, "--budget", "1%", "--no-follow").out
