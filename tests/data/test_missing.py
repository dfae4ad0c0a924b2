"""Codes for missing values, by every way in."""

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import stagewidgets as sw
from stagewidgets.cli import main

from ..support import assert_same_results, fit, trial
from .support import FILES, cells, read

REFUSED = {"y": {0: "No", 1: "Yes", 99: "Refused"}}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """One table, with 99 for 50 of its 200 outcomes, in many forms."""
    frame, folder = pd.read_stata(FILES / "code_99.dta"), tmp_path_factory.mktemp("codes")
    frame.to_csv(folder / "csv", index=False)
    frame.astype(float).to_csv(folder / "commas", index=False, sep=";", decimal=",")
    frame.to_parquet(folder / "parquet")
    sw.write_table(frame, folder / "t.xlsx")
    pyreadstat.write_sav(frame, folder / "spss", variable_value_labels=REFUSED)
    pyreadstat.write_xport(frame, folder / "sas")
    return {path.name: path for path in folder.iterdir()} | {
        "stata": FILES / "code_99.dta",
        "integers": frame,
        "floats": frame.astype(float),
        "text": frame.astype(float).astype(str),
        "categories": frame.astype("category"),
        "polars": pl.from_pandas(frame),
        "read with labels": read(folder / "spss")[0],
    }


@pytest.mark.parametrize("na_values", [["99"], [99], [99.0], 99, {"y": [99]}])
def test_a_code_is_missing_in_every_source(na_values, sources):
    expected = sources["integers"].query("y != 99").value_counts().sort_index().tolist()
    for name, source in sources.items():
        analysis = sw.prepare(source, na_values=na_values)
        assert analysis.rows == 150, name
        assert analysis.counts("y").to_numpy().ravel().tolist() == expected, name
        assert "read as missing in 50 rows" in " ".join(map(str, analysis.notes)), name


def test_a_label_names_its_code(sources):
    for name in ("spss", "read with labels"):
        assert sw.prepare(sources[name], na_values=["Refused"]).levels["y"] == ["No", "Yes"]


def test_a_code_left_in_is_reported_in_every_source(sources):
    for name, source in sources.items():
        assert "pass na_values=[99]" in " ".join(sw.prepare(source).warnings), name


@pytest.mark.usefixtures("unrendered")
def test_the_command_line_takes_codes(tmp_path, capsys):
    question = ["--treatment", "t", "--outcome", "y", "--draws", "20", "--na-values", "99", "-9"]
    assert main(["report", str(FILES / "code_99.dta"), *question, "-o", str(tmp_path / "r")]) == 0
    assert "Dropped 50 of 200 rows" in capsys.readouterr().err


@pytest.mark.parametrize("na_values", [[999], ["999"], ["refused"]])
@pytest.mark.parametrize("values", [5, 40])
def test_codes_and_labels_in_covariates(na_values, values, tmp_path):
    data = trial().assign(c=lambda d: np.where(d.index < 30, 999, d.index % values))
    labels = {"c": {999: "refused"}}
    data.to_stata(path := tmp_path / "t.dta", write_index=False, value_labels=labels)
    prior = sw.Prior(covariates=["c"])
    expected = fit(data[30:], prior=prior)
    for source in (path, read(path)[0]):
        assert_same_results(fit(source, prior=prior, na_values=na_values), expected)


def test_codes_can_be_listed_by_column():
    frame = read("age,income,n\n99,99,NA\n50,3,1\n", na_values={"income": [99]})[0]
    assert [cells(frame[name]) for name in frame] == [[99, 50], [None, 3], [None, 1]]


def test_a_code_is_no_missing_frequency():
    data = pd.DataFrame({"x": [1, 2, 99], "n": [99, 1, 5]})
    assert sw.prepare(data, counts="n", na_values=[99]).rows == 100


def test_a_code_matches_neither_a_truth_value_nor_a_padded_code():
    data = pd.DataFrame({"truth": [True, False], "code": ["01", "02"]})
    assert sw.prepare(data, na_values=[1]).rows == 2


def test_an_na_that_a_list_of_codes_turns_into_a_level_is_reported():
    analysis = sw.prepare(pd.DataFrame({"x": ["a", "NA", "99"]}), na_values=[99])
    assert "'NA' kept as a level" in " ".join(analysis.warnings)


@pytest.mark.parametrize(
    ("values", "far"),
    [
        ([0, 1, 99], [99]),
        ([1, 2, 3, 4, 5, 98, 99], [98, 99]),
        ([-9, 0, 1], [-9]),
        ([-9, -8, -1, 1, 2, 3], [-9, -8, -1]),
        ([-99, 1, 2, 999], [-99, 999]),
        ([*range(18, 91), 999], [999]),
        ([-9, *range(18, 91)], [-9]),
        ([*np.linspace(15, 45, 70), 99.9], [99.9]),
        ([*range(18, 91), 99], []),
        (list(range(-9, 10)), []),
        ([-1, 0, 1], []),
        ([-1, 1], []),
        ([-2, 0, 2], []),
        ([0, 1, 100], []),
        ([50, 75, 99], []),
        ([95, 96, 97, 98, 99], []),
    ],
)
def test_values_far_from_the_others(values, far):
    data = pd.DataFrame({"x": np.tile(values, 2), "y": 0})
    as_level = sw.prepare(data.astype("category"), ["x"])
    as_number = sw.prepare(data, ["y"], prior=sw.Prior(covariates=["x"]))
    for analysis in (as_level, as_number):
        said = " ".join(analysis.warnings)
        assert f"na_values={far}" in said if far else "na_values" not in said


def test_bands_do_not_hide_a_code():
    with pytest.warns(sw.StagewidgetsWarning, match="999, far from"):
        sw.band(pd.Series([*range(20, 60), 999], name="age"))
