import io
import json
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stagewidgets as sw

from ..support import AWKWARD, assert_same_results, fit, trial

FIXTURES = Path(__file__).parents[1] / "fixtures"
pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")


def saved(post):
    post.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, name, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return result.getvalue()


def npy(array, **options):
    np.save(file := io.BytesIO(), array, **options)
    return file.getvalue()


@given(
    levels=st.sampled_from([[False, True], [1, 10], [0.5, 2.5], AWKWARD[:2], AWKWARD[-4:-2]]),
    name=st.sampled_from([0, 2.5, "0", "a/b", "是"]),
    method=st.sampled_from(["exact", "mcmc"]),
    form=st.sampled_from(["pooled", "pairwise"]),
    contexts=st.sampled_from(["all", "observed"]),
    thin=st.integers(1, 3),
    seed=st.integers(0, 2**70),
)
def test_everything_comes_back(levels, name, method, form, contexts, thin, seed):
    data = trial(60).assign(c=lambda d: np.sin(d.index), t=lambda d: np.take(levels, d["t"]))
    data.loc[3, "c"] = np.nan
    prior = sw.Prior(0.7, 0.1, 2, {"c": 0.4}, form, m0=0.2, beta0=3)
    options = {"method": method, "contexts": contexts, "thin": thin, "rng": seed, "prior": prior}
    post = fit(data.rename(columns={"z": name}), treated=levels[0], draws=3, tune=4, **options)
    back = sw.load(io.BytesIO(saved(post)))
    for attribute in ("order", "levels", "contrast", "prior", "settings", "warnings", "dropped"):
        assert repr(getattr(back, attribute)) == repr(getattr(post, attribute))
    for estimator in ("posterior", "plugin", "doubly_robust"):
        np.testing.assert_array_equal(back.ate(estimator).draws, post.ate(estimator).draws)
    pd.testing.assert_frame_equal(back.coclustering(), post.coclustering())
    pd.testing.assert_frame_equal(back.acceptance(), post.acceptance())
    assert_same_results(back.sample_more(20), post.sample_more(20))


def test_a_run_stopped_between_draws_goes_on_after_loading():
    settings = {"method": "mcmc", "tune": 5, "thin": 4, "chains": 2, "rng": 0}
    run = sw.prepare(trial(), treatment="t", outcome="y").start(**settings)
    next(run.steps(iterations=19))
    back = sw.load(io.BytesIO(saved(run.posterior())))
    assert_same_results(back.sample_more(7), fit(trial(), draws=10, **settings))


def test_the_file_holds_no_rows():
    data = trial(5000).assign(c=lambda d: np.sin(d.index))
    with zipfile.ZipFile(
        io.BytesIO(saved(fit(data, prior=sw.Prior(covariates=["c"]), draws=5)))
    ) as file:
        arrays = [np.load(io.BytesIO(file.read(name))) for name in file.namelist()[1:]]
    assert max(array.size for array in arrays) <= 40


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, stones):
    stones.save(path := tmp_path / "post.stg")
    before = path.read_bytes()

    def full_disk(*arguments, **options):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit(trial()).save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_saving_into_a_missing_folder(tmp_path, stones):
    with pytest.raises(sw.StagewidgetsError, match="folder does not exist"):
        stones.save(tmp_path / "absent" / "post.stg")


def newer(manifest):
    return json.dumps(json.loads(manifest) | {"version": 4})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c[: len(c) // 2], "truncated or damaged"),
        (lambda c: b"", "truncated or damaged"),
        (lambda c: c[:200] + bytes(20) + c[220:], "truncated or damaged"),
        (lambda c: b"a,b\n1,2\n", "not a saved stagewidgets posterior"),
        (lambda c: pickle.dumps({}), "not a saved stagewidgets posterior"),
        (lambda c: rewritten(c, "manifest.json", lambda _: "{}"), "not a saved"),
        (lambda c: rewritten(c, "manifest.json", newer), r"version 4.*newer.*Upgrade"),
        (
            lambda c: rewritten(c, "counts.npy", lambda _: npy(np.array([{}] * 8))),
            "wrong shape or type",
        ),
        (lambda c: rewritten(c, "2/state.npy", lambda _: npy(np.full((2, 4), 99))), "out of range"),
        (lambda c: rewritten(c, "2/state.npy", lambda _: npy(np.full((2, 4), 2))), "gaps"),
    ],
)
def test_a_bad_file_gets_a_clear_error(spoil, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.load(io.BytesIO(spoil(saved(fit(trial(), method="mcmc")))))


def assert_same_effects(post, means):
    """The tree's are exact. Doubly robust ones are drawn afresh, so within Monte Carlo error."""
    for estimator, mean in means.items():
        ate = post.ate(estimator)
        noise = 2 * ate.sd * (2 / ate.draws.size) ** 0.5 * (estimator == "doubly_robust")
        assert ate.mean == pytest.approx(mean, rel=1e-9, abs=noise)


def test_any_flipped_bit_is_harmless_or_called_damage():
    post = fit(trial(), draws=3, chains=1)
    content, draws = saved(post), post.ate().draws
    directory = content.index(b"PK\x01\x02")
    for byte in [
        *range(64),
        *range(directory, directory + 130),
        *range(len(content) - 22, len(content)),
    ]:
        for bit in range(8):
            flipped = bytearray(content)
            flipped[byte] ^= 1 << bit
            with suppress(sw.StagewidgetsError):
                np.testing.assert_array_equal(sw.load(io.BytesIO(flipped)).ate().draws, draws)


def test_a_version_1_file_opens_whole():
    """The file holds simulated data, with one exact variable and one by MCMC. Never rewrite it."""
    post = sw.load(FIXTURES / "version_1.stg")
    expected = json.loads((FIXTURES / "version_1.json").read_text())
    for attribute in ("order", "contrast", "settings", "rows"):
        assert getattr(post, attribute) == expected[attribute]
    assert expected["notice"] in post.warnings
    assert repr(post.levels) == expected["levels"]
    assert repr(post.prior) == expected["prior"]
    assert post.partitions()[:, -1].tolist() == expected["last_partitions"]
    assert_same_effects(post, expected["ate"])
    longer = post.sample_more(5)
    np.testing.assert_array_equal(longer.partitions()[:, :-5], post.partitions())


@pytest.mark.parametrize("name", ["rules", "paper"])
def test_a_version_2_file_opens_whole(name):
    """The files hold simulated data, and between them every addition. Never rewrite them."""
    post = sw.load(FIXTURES / f"version_2_{name}.stg")
    expected = json.loads((FIXTURES / "version_2.json").read_text())[name]
    for attribute in ("order", "continuous", "impossible", "settings"):
        assert getattr(post, attribute) == expected[attribute]
    assert repr(post.prior) == expected["prior"]
    assert post.partitions()[:, -1].tolist() == expected["last_partitions"]
    assert_same_effects(post, expected["ate"])
    assert post.balance()["after"].tolist() == pytest.approx(expected["balance"], rel=1e-9)
    np.testing.assert_array_equal(post.sample_more(5).partitions()[:, :-5], post.partitions())


@pytest.mark.parametrize("name", ["measured", "timed"])
def test_a_version_3_file_opens_whole(name):
    """The files hold simulated data, and between them every addition. Never rewrite them."""
    post = sw.load(FIXTURES / f"version_3_{name}.stg")
    expected = json.loads((FIXTURES / "version_3.json").read_text("utf-8"))[name]
    for attribute in ("order", "design", "contrast", "levels", "rows"):
        assert getattr(post, attribute) == expected[attribute]
    assert post.partitions()[:, -1].tolist() == expected["last_partitions"]
    assert [post.ate().mean, post.ate().sd] == pytest.approx(expected["ate"], rel=1e-6)
    assert post.balance()["after"].tolist() == pytest.approx(expected["balance"], rel=1e-9)
