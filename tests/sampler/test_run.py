import numpy as np
import pytest

from stagewidgets.base.jit import kernel
from stagewidgets.sampler import weights
from stagewidgets.sampler.driver import Sampler
from stagewidgets.sampler.settings import Settings

from . import problems


@pytest.mark.parametrize("case", ["three_levels", "pooled", "pairwise"])
@pytest.mark.parametrize(
    "steps", [{"iterations": 1}, {"iterations": 37, "threads": 1}, {"threads": 5}]
)
def test_draws_do_not_depend_on_chunks_or_threads(case, steps):
    settings = {"method": "mcmc", "draws": 60, "tune": 25, "thin": 3, "chains": 3}
    whole = problems.sample(problems.target(case), {"iterations": 10**6}, **settings)
    chunked = problems.sample(problems.target(case), steps, **settings)
    np.testing.assert_array_equal(chunked.labels, whole.labels)
    np.testing.assert_array_equal(chunked.log_posterior, whole.log_posterior)


def test_chains_and_seeds_differ():
    first, second = (
        problems.sample(problems.target("prior"), method="mcmc", seed=s) for s in (1, 2)
    )
    assert (first.labels[2] != first.labels[3]).any()
    assert (first.labels != second.labels).any()


def test_thinning_and_warm_up_keep_the_right_iterations():
    every = problems.sample(problems.target("prior"), method="mcmc", tune=0, draws=40)
    some = problems.sample(problems.target("prior"), method="mcmc", tune=10, draws=10, thin=3)
    np.testing.assert_array_equal(some.labels, every.labels[:, 12::3])


def starts(**options):
    sampler = Sampler({0: problems.target("prior")}, Settings(0, "mcmc"), **options)
    return [chain.checkpoint().labels.tolist() for chain in sampler._chains.values()]


def test_chains_start_apart():
    singletons, one, random, _ = starts()
    assert singletons == [0, 1, 2, 3, 4, 5]
    assert one == [0] * 6
    assert random not in (singletons, one)


def test_chains_start_from_a_given_partition():
    assert starts(starts={0: np.array([5, 5, 2, 2, 9, 5])}) == [[1, 1, 0, 0, 2, 1]] * 4


@kernel
def exponentiate(values):
    return weights.exponentiate(values, len(values))


def test_the_fast_exponential_is_accurate():
    values = np.linspace(-60, 0, 10_001) - 5000
    expected = np.exp(values + 5000)
    assert exponentiate(values) == (-5000, pytest.approx(expected.sum(), rel=1e-13))
    np.testing.assert_allclose(values, expected, atol=1e-12, rtol=0)
