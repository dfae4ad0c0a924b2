"""Stata, SPSS and SAS files: labels, encodings, and columns that cannot be read."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

import stagewidgets as sw
from stagewidgets.data.labels import Labelled, column_labels, with_labels

from .support import FILES, cells, read


def test_blank_and_repeated_labels_keep_their_codes():
    analysis = sw.prepare(FILES / "scale_ends.sav", ["z", "w"])
    assert analysis.rows == 100
    assert analysis.levels == {
        "z": ["Never", "2", "3", "4", "Always"],
        "w": ["Never", "- (2)", "- (3)", "- (4)", "Always"],
    }


@pytest.mark.parametrize("ending", ["dta", "sav"])
def test_a_label_that_spells_another_code(ending, tmp_path):
    write = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav}[ending]
    labels = {"x": {1: "2", 3: "NA", 4: "yes", 5: "Yes"}}
    write(
        pd.DataFrame({"x": [1, 2, 3, 4, 5]}), path := tmp_path / "t", variable_value_labels=labels
    )
    assert sw.prepare(path).levels["x"] == ["2 (1)", "2", "NA", "yes (4)", "Yes (5)"]


LABELS = ["", " ", "1", "2", "2.0", "+2", "NA", ".", "yes", "YES", "yes (1)", "2 (1)", "(missing)"]


@given(st.dictionaries(st.integers(0, 4), st.sampled_from(LABELS)))
def test_labels_never_merge_codes_or_make_them_missing(labels):
    frame = with_labels(
        Labelled(pd.DataFrame({"x": np.repeat(range(5), range(1, 6))}), {0: labels}), []
    )
    assert sw.prepare(frame).counts("x").iloc[0].tolist() == [1, 2, 3, 4, 5]


def as_latin1(text, encoding):
    return text.encode(encoding).decode("latin-1")


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(("encoding", "given"), [("cp1251", "cp1251"), ("utf-8", None)])
def test_old_stata_files_take_an_encoding(version, encoding, given, tmp_path):
    words = [as_latin1(word, encoding) for word in ("село", "город")]
    frame = pd.DataFrame({"text": words, "labelled": pd.Categorical(words)})
    frame.to_stata(path := tmp_path / "t.dta", write_index=False, version=version)
    found, said = read(path, encoding=given)
    assert (found.to_numpy().tolist(), said) == ([["село"] * 2, ["город"] * 2], "")


def test_a_guessed_code_page_is_reported_for_stata_too(tmp_path):
    pd.DataFrame({"x": ["Größe"]}).to_stata(path := tmp_path / "t.dta", write_index=False)
    frame, said = read(path)
    assert frame["x"][0] == "Größe"
    assert "read as cp1252" in said


@pytest.mark.parametrize(
    "write", [pyreadstat.write_sav, pyreadstat.write_xport, pyreadstat.write_dta]
)
def test_text_that_is_not_in_the_declared_encoding(write, tmp_path):
    write(pd.DataFrame({"x": ["Gr@@e", "small"], "y": [1.0, 2.0]}), path := tmp_path / "t")
    content = path.read_bytes().replace(b"@@", "öß".encode("cp1252"))
    frame, said = read(content)
    assert frame["x"].tolist() == ["Größe", "small"]
    assert "read as cp1252" in said
    assert read(content, encoding="cp1251")[0]["x"][0] == "GrцЯe"
    frame, said = read(content, encoding="utf-8")
    assert list(frame) == ["y"]
    assert "'x' was left out: its text is not valid utf-8" in said


@pytest.mark.parametrize(
    ("write", "form"),
    [
        (pyreadstat.write_sav, "DATE11"),
        (pyreadstat.write_xport, "DATE9"),
        (pyreadstat.write_dta, "%td"),
    ],
)
def test_a_date_out_of_range_costs_only_its_column(write, form, tmp_path):
    frame = pd.DataFrame({"t": [0.0, 1.0], "bad": [0, 1e30], "good": [0.0, 0.0], "y": [1.0, 0.0]})
    write(frame, path := tmp_path / "t", variable_format={"bad": form, "good": form})
    found, said = read(path)
    assert list(found) == ["t", "good", "y"]
    assert found["good"][0].year in (1582, 1960)
    assert "'bad' was left out" in said


def test_a_parquet_column_that_pandas_cannot_hold(tmp_path):
    far = pa.array([0, 2**30], pa.date32())
    parquet.write_table(pa.table({"t": [0, 1], "far": far, "y": [1, 0]}), path := tmp_path / "t")
    frame, said = read(path)
    assert frame.to_dict("list") == {"t": [0, 1], "y": [1, 0]}
    assert "'far' was left out" in said


def test_what_spss_declares_missing_is_missing(tmp_path):
    frame = pd.DataFrame({"n": [1.0, 9.0], "s": ["a", "x"]})
    pyreadstat.write_sav(frame, path := tmp_path / "t", missing_ranges={"n": [9], "s": ["x"]})
    assert sw.prepare(path).rows == 1


def test_spss_portable_and_arrow_files(tmp_path):
    frame = pd.DataFrame({"T": [0.0, 1.0], "Y": [1.0, None]})
    pyreadstat.write_por(frame, tmp_path / "por")
    frame.to_feather(tmp_path / "feather")
    for name in ("por", "feather"):
        pd.testing.assert_frame_equal(read(tmp_path / name)[0], frame)


@pytest.mark.parametrize("name", ["trial.xpt", "trial.sas7bdat"])
def test_sas_files(name):
    frame, said = read(FILES / name)
    assert said == ""
    pd.testing.assert_frame_equal(frame, read(FILES / "ascii.rds")[0].astype(float))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(version, tmp_path):
    parts = []
    for name, values in (("ONE", [1.0, 2.0]), ("TWO", [3.0, None, 0.0])):
        frame = pd.DataFrame({"X": values})
        pyreadstat.write_xport(frame, tmp_path / name, table_name=name, file_format_version=version)
        parts.append((tmp_path / name).read_bytes())
    content = parts[0] + parts[1][240:]
    frame, said = read(content)
    assert frame["X"].tolist() == [1, 2]
    assert "also has 'TWO'" in said
    assert cells(read(content, sheet="TWO")[0]["X"]) == [3, None, 0]


@pytest.mark.parametrize("name", ["trial.xpt", "trial.sas7bdat", "scale_ends.sav", "code_99.dta"])
def test_a_file_cut_short_is_never_read_in_part(name):
    content = (FILES / name).read_bytes()
    with pytest.raises(sw.StagewidgetsError, match="cut short"):
        read(content[: len(content) * 3 // 4 + 1])


@pytest.mark.parametrize("ending", ["dta", "sav", "xport"])
def test_the_labels_of_columns_stay_with_the_frame(ending, tmp_path):
    table = pd.DataFrame({"qsmk": [0, 1], "age": [30, 40], "sex": [1, 2]})
    labels = {"qsmk": "Quit smoking", "sex": "sex"}
    getattr(pyreadstat, f"write_{ending}")(table, path := tmp_path / "t", column_labels=labels)
    frame = read(path)[0]
    assert column_labels(frame) == column_labels(frame.dropna()) == {"qsmk": "Quit smoking"}
    assert column_labels(frame[["age"]]) == column_labels(table) == {}


def test_no_warning_of_pandas_escapes_from_stata(tmp_path):
    table = pd.DataFrame({"x": ["cafe noir"], "when": [pd.Timestamp("1960-01-02")]})
    about = {"version": 118, "write_index": False, "variable_labels": {"x": "Le cafe"}}
    table.to_stata(path := tmp_path / "t.dta", convert_dates={"when": "tc"}, **about)
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9").replace(b"%tc", b"%tC"))
    with pytest.warns(sw.StagewidgetsWarning, match="not UTF-8") as caught:
        frame = sw.read_table(path)
    assert len(caught) == 1
    assert frame.to_dict("list") == {"x": ["café noir"], "when": [86_400_000]}
    assert column_labels(frame) == {"x": "Le café"}
