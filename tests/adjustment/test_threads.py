import warnings

from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.parallel import Parallel, delayed

from stagewidgets.adjustment.threads import steady_arithmetic


def test_only_warnings_that_matter_get_out_even_if_threads_lose_the_filters():
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with steady_arithmetic():
            warnings.resetwarnings()
            Parallel()([delayed(int)()])  # complains when there are no filters
            warnings.warn("slow", ConvergenceWarning, stacklevel=1)
            warnings.warn("from the user's learner", stacklevel=1)
        assert warnings.filters == before
    assert [str(each.message) for each in shown] == ["from the user's learner"]
