"""Gaps, designs and times beyond `fit`: each works, or is refused by name."""

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
QUESTION = {"treatment": "t", "confounders": ["z"], "draws": 50}
DESIGN = {"weights": "w", "clusters": "ward", "strata": "region"}


def table(rows=300):
    rng = np.random.default_rng(0)
    z, t, ward = rng.integers(2, size=rows), rng.integers(2, size=rows), np.arange(rows) % 20
    y = (rng.random(rows) < 0.2 + 0.3 * t + 0.2 * z).astype(int)
    return pd.DataFrame({"z": z, "t": t, "y": y, "ward": ward, "region": ward % 2}).assign(
        w=rng.uniform(1, 4, rows).round(2),
        days=rng.integers(1, 100, rows),
        grade=y + rng.integers(3, size=rows),
        gain=(t + rng.normal(size=rows)).round(2),
        lost=np.where(rng.random(rows) < 0.1, np.nan, y),
        status=np.where(y, "died", "left"),
    )


def fit(outcome="y", **options):
    return sw.fit(table(), **QUESTION, outcome=outcome, rng=1, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"outcome": "lost", "missing": "model", **DESIGN},
        {"outcome": "status", "time": "days", "horizon": 50, "censored": "left"},
        {"outcome": "y", "time": "days", "horizon": 50, "censored": 0},
        {"outcome": "grade", "event": [2, 3]},
        {"outcome": "gain"},
    ],
)
def test_the_command_gives_the_answer_of_fit(options, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sw.Posterior, "report", lambda *_, **__: None)  # slow, and tested apart
    table().to_csv("rows.csv", index=False)
    flags = [
        str(word)
        for name, value in (QUESTION | options).items()
        for word in (f"--{name}", *np.atleast_1d(value))
    ]
    assert main(["report", "rows.csv", "--seed", "1", *flags]) == 0
    assert fit(**options).ate().sentence() in capsys.readouterr().out


def test_the_file_may_follow_the_event(capsys):
    assert main(["report", "--event", "1", "absent.csv"]) == 2
    assert "absent.csv" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["report", "--event", "1"])
    assert "required: file" in capsys.readouterr().err


@pytest.mark.parametrize("option", [*DESIGN.items(), ("time", "days")])
def test_compare_refuses_what_its_scores_would_ignore(option):
    name, column = option
    post = fit(**{name: column}, horizon=50 if name == "time" else None)
    with pytest.raises(sw.StagewidgetsError, match=f"'one' was fitted with {name}="):
        sw.compare({"one": post})


@pytest.mark.parametrize(
    ("options", "plain"),
    [
        ({"outcome": "lost", "missing": "model"}, {"outcome": "lost", "missing": "category"}),
        ({"outcome": "grade", "event": [2, 3]}, {"outcome": "grade", "event": 3}),
    ],
)
def test_compare_scores_the_same_tree_alike(options, plain):
    scores = sw.compare({"new": fit(**options), "plain": fit(**plain)})["log_score"]
    assert scores["new"] == pytest.approx(scores["plain"])
    assert scores["new"] > scores["constant"]


def test_compare_scores_a_measurement_by_its_bands():
    scores = sw.compare({"bands": fit("gain")})["log_score"]
    assert scores["bands"] > scores["constant"] == pytest.approx(np.log(1 / 4), abs=0.05)


def test_the_order_search_and_the_classifier_ignore_no_option():
    data = table()
    with pytest.raises(sw.StagewidgetsError, match="missing='model'"):
        sw.search_order(data[["z", "lost"]], missing="model")
    with pytest.raises(TypeError, match="weights"):
        sw.search_order(data[["z", "y", "w"]], weights="w")
    with pytest.raises(TypeError, match="sample_weight"):
        sw.StagedTreeClassifier().fit(data[["z"]], data["y"], sample_weight=data["w"])
    with pytest.raises(ValueError, match="continuous"):
        sw.StagedTreeClassifier().fit(data[["z"]], data["gain"])
