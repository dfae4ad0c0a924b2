import os
import pickle
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import studies
from stagewidgets.widgets.pages.prior_grid import _in_words

from ..benchmarks.common import binary_table
from ..support import fit, trial, wide_trial

ROLES = {"treatment": "t", "outcome": "y"}
pytestmark = pytest.mark.filterwarnings("ignore:R-hat")


def test_each_row_is_the_fit_with_that_prior():
    data = trial().assign(c=lambda d: np.sin(d.index) + d["z"])
    grid = {"kappa": [0.1, 5], "xi": [0, 1], "lam": {"c": [0, 0.5]}}
    table = sw.sensitivity(data, **ROLES, **grid, prior=sw.Prior(a=2), draws=200, chains=2, rng=0)
    assert len(table.drop_duplicates(["kappa", "xi", "lambda[c]"])) == 8
    for _, row in table.iterrows():
        post = fit(data, prior=sw.Prior(row["kappa"], row["xi"], 2, {"c": row["lambda[c]"]}))
        assert (row["mean"], row["lower"]) == pytest.approx(
            (post.ate().mean, post.ate().interval()[0])
        )
        assert row["stages[y]"] == pytest.approx(post.traces()["stages[y]"].mean())


def test_the_heatmaps_show_the_table():
    table = sw.sensitivity(trial(), **ROLES, kappa=[0.1, 1, 5], xi=[0, 1], draws=50, rng=0)
    effect, _, stages = table.heatmaps()
    np.testing.assert_allclose(effect.collections[0].get_array().ravel(), 100 * table["mean"])
    np.testing.assert_allclose(stages.collections[0].get_array().ravel(), table["stages[y]"])
    assert (effect.get_xlabel(), effect.get_ylabel()) == ("ξ", "κ")
    assert table.query("xi == 0").heatmaps("kappa")[0].collections[0].get_array().shape == (1, 3)


def test_a_measured_outcome_is_drawn_and_listed_in_its_own_unit():
    data = trial().assign(y=lambda d: 2.5 * d["t"] + np.sin(d.index))
    analysis = sw.prepare(data, **ROLES, confounders=["z"])
    table = sw.sensitivity(analysis, kappa=[0.1, 1, 5], xi=[0, 1], draws=50, rng=0)
    effect = table.query("kappa < 5").heatmaps()[0]
    assert "points" not in effect.get_title("left")
    shown = [*(text.get_text() for text in effect.texts), *_in_words(table, analysis)["Effect"]]
    assert list(map(float, shown)) == pytest.approx([table["mean"][0]] * 10, abs=0.005)
    assert table["mean"][0] == pytest.approx(2.5, abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kappa": [1, 0]}, "kappa"),
        ({"xi": []}, "empty"),
        ({"lam": [1]}, "covariates"),
        ({"executor": 2}, "Executor"),
    ],
)
def test_bad_grids(options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.sensitivity(trial(), **ROLES, **options)


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results():
    from distributed import Client, LocalCluster, WorkerPlugin

    def sweep(executor):
        grid = {"kappa": [0.5, 2], "xi": [0, 0.1, 0.4, 0.8], "draws": 1500, "chains": 2}
        return sw.sensitivity(binary_table(6, 2000), **ROLES, **grid, rng=0, executor=executor)

    def study(executor):
        return studies.consistency([300], 4, draws=100, executor=executor)

    with ThreadPoolExecutor(1) as serial:
        expected = sweep(serial), study(serial)

    class DiesAtWork(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and os.getpid() == workers[victim]:
                os._exit(1)

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **local) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(os.getpid)
        victim = min(workers)
        client.register_plugin(DiesAtWork())
        pd.testing.assert_frame_equal(sweep(client.get_executor()), expected[0])
        assert workers[victim] not in client.run(os.getpid).values()
        pd.testing.assert_frame_equal(study(client), expected[1])


def test_the_trees_own_effect_is_refitted_under_each_rule_prior():
    analysis = sw.prepare(trial(60), treatment="t", outcome="y", prior=sw.RulePrior())
    grid = sw.sensitivity(analysis, split=[0.1, 0.9], draws=200, chains=2, rng=0)
    alone = [fit(trial(60), prior=sw.RulePrior(split)).ate().mean for split in (0.1, 0.9)]
    assert grid["mean"].tolist() == pytest.approx(alone)
    assert not grid.attrs["cross_fitted"]


class InPlace(Executor):
    """Runs each task from its pickle on the main thread, as a worker process does."""

    def __init__(self):
        self.sent = []

    def submit(self, *task):
        self.sent.append(pickle.dumps(task))
        function, *arguments = pickle.loads(self.sent[-1])
        (future := Future()).set_result(function(*arguments))
        return future


def test_without_progress_no_task_shows_a_bar(capsys, monkeypatch):
    monkeypatch.setattr("stagewidgets.base.progress._QUIET_SECONDS", 0)
    options = {"confounders": ["z", "x"], "draws": 20, "executor": InPlace()}
    sw.sensitivity(wide_trial(200), **ROLES, **options, a=[1, 2], progress=False)
    assert "fits" not in capsys.readouterr().err


def test_a_task_holds_raw_values_but_no_index_label_and_no_other_column():
    data = wide_trial(200).assign(name="Unused-Text").rename(index="Patient-{}".format)
    executor = InPlace()
    sw.sensitivity(data, **ROLES, confounders=["z", "x"], draws=20, executor=executor)
    (task,) = executor.sent
    assert data["x"].iloc[0].tobytes() in task
    assert b"Patient-" not in task
    assert b"Unused-Text" not in task
