import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.sampler.chain import Chain

from ..benchmarks.common import binary_table
from ..benchmarks.mixing import close_stages
from ..support import assert_same_results, fit, from_counts, trial


def test_the_shapes_of_results():
    data = trial().assign(w=lambda d: d.index % 3)
    post = fit(data, order=["w", "z", "t", "y"], chains=3, draws=50)
    assert post.learned == ["t", "y"]
    assert post.contexts("t").to_numpy().tolist() == [
        [0, 0],
        [0, 1],
        [1, 0],
        [1, 1],
        [2, 0],
        [2, 1],
    ]
    assert post.partitions("y").shape == (3, 50, 12)
    assert post.ate().draws.shape == (3, 50)
    assert post.cate().draws.shape == (3, 50, 6)
    assert post.coclustering("y").index.names == ["w", "z", "t"]
    assert post.counts("y").loc[(2, 1, 0), 1] == len(data.query("w == 2 & z & ~t & y"))


def test_auto_is_exact_up_to_sixteen_contexts():
    assert fit(binary_table(5, 2000)).methods == {"t": "exact", "y": "mcmc"}
    with pytest.raises(ValueError, match=r"'y' has 32 contexts.*limit.*20"):
        fit(binary_table(5, 2000), method="exact")


@pytest.mark.parametrize("method", ["exact", "mcmc"])
def test_structure_only_learns_every_variable(method):
    post = fit(trial(), treatment=None, outcome=None, method=method)
    assert post.learned == ["z", "t", "y"]
    assert post.partitions("z").max() == 0
    assert "<svg" in post._repr_html_()
    with pytest.raises(ValueError, match="treatment="):
        post.ate()


def test_any_set_of_variables_can_be_learned():
    post = fit(trial(), learn=["t"])
    assert post.cate().summary()["prob_zero"].max() == 0
    with pytest.raises(ValueError, match=r"'y' were not learned.*learn="):
        post.partitions("y")


def test_the_reported_seed_reproduces_a_fit():
    for rng in (None, np.random.default_rng(3)):
        post = fit(trial(), rng=rng, method="mcmc")
        assert_same_results(post, fit(trial(), rng=post.seed, method="mcmc", threads=1))


@pytest.mark.parametrize("method", ["exact", "mcmc", "auto"])
@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
def test_sampling_more_equals_a_longer_run(method):
    data = binary_table(5 if method == "auto" else 2, 500).assign(c=lambda d: d.index % 7 / 3)
    options = {"method": method, "thin": 2, "prior": sw.Prior(covariates=["c"])}
    short = fit(data, draws=30, **options)
    assert_same_results(short.sample_more(20).sample_more(50), fit(data, draws=100, **options))
    assert short.partitions().shape[1] == 30


def test_a_stepped_run_equals_fit_and_traces_its_warm_up():
    settings = {"method": "mcmc", "draws": 20, "tune": 10, "thin": 2, "chains": 2, "rng": 4}
    run = sw.prepare(trial(), treatment="t", outcome="y").start(**settings, keep_tune=True)
    for iteration in run.steps(iterations=3):
        run.traces()
        if iteration > 20:
            break
    assert (run.iteration, run.kept) == (21, 5)
    early = run.posterior()
    post = run.finish()
    assert_same_results(post, fit(trial(), **settings))
    assert_same_results(early, fit(trial(), **settings | {"draws": 5}))
    ate = run.traces()["ate"]
    assert ate.index.tolist() == list(range(2, 51, 2))
    np.testing.assert_allclose(ate.loc[12:].T, post.ate("plugin").draws)
    assert run.current(1).stages("y").tolist() == post.partitions("y")[1, -1].tolist()


@pytest.fixture
def interruptible():
    """A shell starts background jobs with SIGINT ignored, and Python leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_returns_the_draws_so_far(monkeypatch, interruptible):
    advance, calls = Chain.advance, []

    def interrupting(self, recorded):
        calls.append(len(recorded))
        if sum(calls) > 2000 and not sent.is_set():
            sent.set()
            signal.raise_signal(signal.SIGINT)
        return advance(self, recorded)

    sent = threading.Event()
    monkeypatch.setattr(Chain, "advance", interrupting)
    options = {
        "treatment": "t",
        "outcome": "y",
        "method": "mcmc",
        "tune": 10,
        "chains": 2,
        "rng": 0,
    }
    with pytest.warns(sw.StagewidgetsWarning, match="Interrupted: kept"):
        post = sw.fit(trial(), draws=2_000_000, threads=1, **options)
    kept = post.settings["draws"]
    assert 0 < kept < 2_000_000
    assert_same_results(post, fit(trial(), draws=kept, **options))


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False)])
def test_the_progress_bar(capsys, progress, shown):
    sw.fit(trial(), method="mcmc", rng=0, progress=progress)
    assert ("Sampling" in capsys.readouterr().err) == shown


def test_warnings_point_at_the_callers_line():
    with pytest.warns(sw.StagewidgetsWarning) as caught:
        sw.fit(trial().shift(), rng=0)  # the first row is dropped
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be a whole number of at least 1; got 0"),
        ({"chains": 1.5}, "chains"),
        ({"tune": float("nan")}, "tune"),
        ({"method": "gibbs"}, "'auto', 'exact', 'mcmc'; got 'gibbs'"),
        ({"moves": ["walk"]}, "'split_merge'"),
        ({"moves": []}, "at least one"),
        ({"rng": -1}, "rng"),
        ({"prior": {"kappa": 1}}, "must be a Prior"),
        ({"init": {"y": [0, 1]}}, "'y' has 4 contexts"),
        ({"contexts": "some"}, "'observed'"),
        ({"treatment": "y", "outcome": "t"}, "outcome 't' comes before the treatment 'y'"),
        ({"outcome": None}, "both treatment= and outcome="),
        ({"outcome": "t"}, "cannot be both"),
        ({"learn": []}, "learn is empty"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        fit(trial(), **options)


@pytest.mark.parametrize(
    "setting",
    [
        {"kappa": 0}, {"kappa": -1}, {"xi": -0.1}, {"a": float("nan")}, {"xi": float("inf")},
        {"kappa": "1"}, {"beta0": 0}, {"covariate_form": "joint"}, {"xi": 1e300},
    ],
)  # fmt: skip
def test_bad_priors(setting):
    with pytest.raises(sw.StagewidgetsError, match=next(iter(setting))):
        sw.Prior(**setting)


def test_the_hard_case_agrees_from_one_stage_and_from_singletons():
    options = {"counts": "n", "prior": sw.Prior(xi=0), "learn": ["y"], "draws": 1500, "tune": 500}
    one, apart = (fit(close_stages(), init=start, **options) for start in ("one", "singletons"))
    tables = one.diagnostics(), apart.diagnostics()
    for name, trace in one.traces().items():
        error = np.hypot(*(table.loc[name, "mcse_mean"] for table in tables))
        assert abs(trace.mean() - apart.traces()[name].mean()) < 4 * error
    assert abs(one.coclustering() - apart.coclustering()).to_numpy().mean() < 0.03
    assert one.traces()["stages[y]"].min() >= 2


def test_gibbs_by_rejection_agrees_with_weighing_every_stage(monkeypatch):
    options = {"learn": ["y"], "draws": 2000, "moves": ["gibbs"]}
    fast = fit(binary_table(8, 1500), **options)
    monkeypatch.setattr("stagewidgets.sampler.state._REJECTION_STAGES", 10**6)
    plain = fit(binary_table(8, 1500), **options)
    assert (fast.partitions() != plain.partitions()).any()
    for name, trace in fast.traces().items():
        error = np.hypot(*(post.diagnostics().loc[name, "mcse_mean"] for post in (fast, plain)))
        assert abs(trace.mean() - plain.traces()[name].mean()) < 4 * error


class TestObservedContexts:
    def test_only_observed_profiles_are_kept_with_all_their_arms(self):
        counts = np.full((2, 2, 2, 2), 5)
        counts[0, 1] = 0
        counts[1, 1, 1] = 0
        post = fit(from_counts(counts, "abty"), counts="n", contexts="observed")
        assert post.contexts("t").to_numpy().tolist() == [[0, 0], [1, 0], [1, 1]]
        assert post.counts("y").sum(axis=1).tolist() == [10, 10, 10, 10, 10, 0]
        assert post.cate().summary()["empty_arm"].tolist() == [False, False, True]
        simulated = post.point_estimate().sample(500, rng=0)
        assert not ((simulated["a"] == 0) & (simulated["b"] == 1)).any()

    def test_a_full_table_gives_the_same_posterior(self):
        assert_same_results(fit(trial(), contexts="observed"), fit(trial()))

    def test_twenty_confounders_work_with_every_summary(self, tmp_path):
        post = fit(binary_table(21, 300), contexts="observed", draws=40, tune=40)
        assert post.partitions("y").shape[2] == 2 * len(post.contexts("t")) <= 600
        assert np.isfinite(post.ate().summary()["mean"]).all()
        assert len(post.cate(by=["x0"])) == 2
        assert set(post.independences("y")["ball"]) <= {"all", "some", "none"}
        assert "compact_tree" in post.report(tmp_path / "report.html").read_text()
        post.save(tmp_path / "sparse.stg")
        assert_same_results(sw.load(tmp_path / "sparse.stg"), post)

    def test_more_variables_than_a_key_has_bits(self):
        data = binary_table(70, 60)
        with warnings.catch_warnings(action="ignore"):
            analysis = sw.prepare(data, treatment="t", outcome="y", contexts="observed")
        expected = data.iloc[:, :69].drop_duplicates().sort_values(list(data.columns[:69]))
        np.testing.assert_array_equal(analysis.contexts("t").astype(int), expected)


def test_the_prior_summary_matches_the_dirichlet_process():
    for predecessors in (3, 6):
        analysis = sw.prepare(binary_table(predecessors, 3000), prior=sw.Prior(kappa=2, xi=0))
        summary = analysis.prior_summary("y")
        expected = sum(2 / (2 + i) for i in range(2**predecessors))
        assert summary.mean_stages == pytest.approx(expected, rel=0.05)
        np.testing.assert_allclose(summary.sharing, 1 / 3, atol=1e-9 if summary.exact else 0.04)
        assert summary.sharing.index.tolist() == list(range(1, predecessors + 1))


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, stagewidgets; print({'pandas', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    for name in sw.__all__:
        assert getattr(sw, name).__doc__
    assert callable(sw.fit)
    assert isinstance(sw.datasets.kidney_stones(), pd.DataFrame)
