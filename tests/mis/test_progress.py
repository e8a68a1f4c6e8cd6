from types import SimpleNamespace

from mis import _console


def test_a_log_hears_of_slow_work_within_seconds_and_then_once_a_minute(monkeypatch, capsys):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(_console, "time", clock)
    told_s = []
    with _console.progress_bar("Planning") as progress:
        for clock.now in range(600):
            progress(0.0, "setting up")
            if capsys.readouterr().err:
                told_s.append(clock.now)
    assert told_s[0] <= 3
    assert len(told_s) < 15
    assert 60 <= told_s[-1] - told_s[-2] <= 61
