"""Tables and helpers that several tests use."""

import os
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw

CESAREAN = {
    "order": ["nullipar", "breech", "arrest", "monitor", "cesarean"],
    "treatment": "monitor",
    "outcome": "cesarean",
}
WIDE = {"confounders": ["z", "x", "a", "b", "c"]}
DATA_FILES = ["EFM.rda", "BC_cardiotox_clinical_variables.csv"]
AWKWARD = [
    "08:30", "a::b", "<5 or >9", '6"', "dir\\", "$5-$10", "_x", "<script>", "Größe", "是",
    "R&D &amp;", "\\N", "]]>",
]  # fmt: skip


def unavailable(reason):
    """Skip for want of something outside the project; in CI, fail instead."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def data_folder():
    folder = Path(os.environ.get("STAGEWIDGETS_DATA", "."))
    if not all((folder / name).is_file() for name in DATA_FILES):
        unavailable("STAGEWIDGETS_DATA does not name a folder with the case studies' files")
    return folder


def trial(rows=400, seed=0):
    """A confounder z, a treatment t and an outcome y, all 0/1."""
    rng = np.random.default_rng(seed)
    z = rng.integers(2, size=rows)
    t = (rng.random(rows) < 0.3 + 0.4 * z).astype(int)
    y = (rng.random(rows) < 0.15 + 0.3 * z + 0.3 * t).astype(int)
    return pd.DataFrame({"z": z, "t": t, "y": y})


def wide_trial(rows=600, seed=0):
    """`trial`, with a continuous x and three more 0/1 columns."""
    rng = np.random.default_rng([seed, 1])
    idle = {name: rng.integers(2, size=rows) for name in "abc"}
    return trial(rows, seed).assign(x=rng.normal(50, 10, rows), **idle)


def from_counts(counts, names):
    """An aggregated table, with frequencies in `n`, from an array with an axis a variable."""
    counts = np.asarray(counts)
    cells = pd.DataFrame(product(*map(range, counts.shape)), columns=list(names))
    return cells.assign(n=counts.ravel())


def fit(data, **options):
    """A small seeded fit of t on y, with the package's warnings silenced."""
    defaults = {"treatment": "t", "outcome": "y", "draws": 200, "tune": 100, "chains": 2, "rng": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sw.StagewidgetsWarning)
        return sw.fit(data, **defaults | options, progress=False)


def awkward_table():
    """Every awkward label as a level, under awkward column names."""
    rng = np.random.default_rng(0)
    rows = 1500
    return pd.DataFrame(
        {
            "<b>$x$\\": rng.choice(AWKWARD, rows),
            '_t:"1"': rng.choice(["<script>", "$5-$10"], rows),
            "是/否": rng.choice(["dir\\", "R&D &amp;"], rows),
            "$^$": rng.normal(size=rows),
        }
    )


def awkward_fit(**options):
    prior = sw.Prior(covariates=["$^$"])
    roles = {"treatment": '_t:"1"', "outcome": "是/否", "treated": "<script>", "event": "dir\\"}
    return fit(awkward_table(), prior=prior, **roles, **options)


def assert_same_results(first, second):
    for variable, other in zip(first.learned, second.learned, strict=True):
        np.testing.assert_array_equal(first.partitions(variable), second.partitions(other))
    np.testing.assert_allclose(first.ate().draws, second.ate().draws, atol=1e-12)
