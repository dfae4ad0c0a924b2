"""Progress, for a caller that shows it in its own way."""

from stagewidgets.base.parallel import run_tasks
from stagewidgets.base.progress import reporting_progress


def test_a_listener_takes_the_place_of_the_bar(capsys):
    heard = []
    with reporting_progress(lambda *state: heard.append(state)):
        run_tasks(abs, [(1,), (2,)], None, True, "Work")
    assert (heard, capsys.readouterr().err) == ([("Work", 1, 2), ("Work", 2, 2)], "")
    run_tasks(abs, [(1,)], None, True, "Work")
    assert len(heard) == 2
    assert "Work" in capsys.readouterr().err
