"""Frames of other libraries, and tables of counts."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stagewidgets as sw
from stagewidgets.data import frames

from ..support import assert_same_results, fit, trial
from .support import FILES


class Stream:
    """Any library's table that offers only Arrow's protocol."""

    def __init__(self, frame):
        self.__arrow_c_stream__ = pa.table(frame).__arrow_c_stream__


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda d: pl.from_pandas(d).lazy(),
        pa.table,
        pa.RecordBatch.from_pandas,
        Stream,
    ],
)
def test_other_frames_give_the_same_fit(convert):
    assert_same_results(fit(convert(trial())), fit(trial()))


@pytest.mark.parametrize("has_arrow", [True, False])
def test_a_polars_enum_has_an_order_and_a_categorical_has_none(has_arrow, monkeypatch):
    monkeypatch.setattr(frames, "find_spec", lambda name: has_arrow)
    words = ["low", "high", None, "low"]
    data = pl.DataFrame(
        {
            "enum": pl.Series(words, dtype=pl.Enum(["low", "high"])),
            "^free$": pl.Series(words, dtype=pl.Categorical),
            "number": [2, 1, None, 1],
            "truth": [True, False, None, True],
        }
    )
    assert sw.prepare(data).levels == {
        "enum": ["low", "high"],
        "^free$": ["high", "low"],
        "number": [1, 2],
        "truth": [False, True],
    }


def test_a_polars_frame_can_be_written(tmp_path):
    path = sw.write_table(pl.DataFrame({"a": [1], "b": ["x"]}), tmp_path / "t.csv")
    assert path.read_text("utf-8-sig").split() == ["a,b", "1,x"]


def test_a_single_column_is_no_table():
    for column in (pl.Series([1]), pd.Series([1])):
        with pytest.raises(sw.StagewidgetsError, match="got a Series"):
            sw.prepare(column)


def said(data, order=None, **options):
    return " ".join(sw.prepare(data, order, **options).warnings)


def test_a_forgotten_column_of_frequencies_is_named():
    path = FILES / "frequencies.csv"
    assert 'counts="Freq"' in said(path, ["t", "y"])
    assert 'counts="Freq"' in said(path)
    assert said(path, ["t", "y"], counts="Freq") == ""
    for name in ("count", "n", "Patienten"):
        table = trial().value_counts().reset_index(name=name)
        assert f'counts="{name}"' in said(table, ["z", "t", "y"])
    table = trial().value_counts().reset_index().assign(share=lambda d: d["count"] / 400)
    assert 'counts="count"' in said(table, ["t", "y"])


@pytest.mark.parametrize("name", ["n", "count", "weight", "age", "frequency"])
def test_a_measurement_of_individuals_is_no_frequency(name):
    data = trial().assign(**{name: lambda d: d.index % 50 + 20})
    assert said(data, ["z", "t", "y"]) == ""
    assert said(data.assign(id=range(400)), ["z", "t", "y"]) == ""
