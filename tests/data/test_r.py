"""Files that R wrote; files/make.R shows how."""

import gzip
from datetime import time

import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.data.labels import column_labels

from .support import FILES, cells, read


def test_haven_labels_decide_the_arms_and_what_is_missing():
    frame, said = read(FILES / "labelled.rds")
    assert said == ""
    assert frame["id"].tolist() == list(range(1, 201))
    analysis = sw.prepare(frame, ["day", "t", "y"], treatment="t", outcome="y")
    assert analysis.levels == {"day": ["2020-01-01"], "t": ["Yes", "No"], "y": ["No", "Yes"]}
    assert analysis.rows == 190
    assert analysis.contrast == {"treated": "Yes", "control": "No", "event": "Yes"}


def test_text_is_read_in_the_encoding_of_the_header_unless_another_is_given():
    frame, said = read(FILES / "cyrillic.rds")
    assert (frame["place"].unique().tolist(), said) == (["село", "город", "край"], "")
    given = read(FILES / "cyrillic.rds", encoding="koi8_r")[0]
    assert given["place"][0] == "село".encode("cp1251").decode("koi8_r")


def test_a_header_that_is_wrong_about_the_encoding_is_reported():
    content = gzip.decompress((FILES / "cyrillic.rds").read_bytes())
    assert "pass encoding=" in read(content.replace(b"CP1251", b"utf--8"))[1]


def test_a_column_that_cannot_be_read_costs_only_itself():
    frame, said = read(FILES / "odd_columns.rds")
    assert (list(frame), len(frame.dropna())) == (["t", "y", "scaled", "group"], 200)
    assert "'time' was left out: it is an R Surv object" in said


def test_the_ascii_form():
    frame, said = read(FILES / "ascii.rds")
    assert (list(frame), len(frame), said) == (["t", "y"], 200, "")


@pytest.mark.parametrize("name", ["r_columns.rds", "r_columns_ascii.rds"])
def test_every_kind_of_column(name):
    frame, said = read(FILES / name)
    assert [cells(frame.iloc[:, j]) for j in (0, 1)] == [[1, 2, 3], ["a", None, "é"]]
    madrid = [
        pd.Timestamp(text, tz="Europe/Madrid") for text in ("2020-07-01 00:30", "2020-01-01 12:00")
    ]
    expected = {
        "day": [pd.Timestamp("2020-01-01"), None, pd.Timestamp("1500-06-30")],
        "when": [madrid[0], None, madrid[1]],
        "clock": [time(8, 30), None, time(0)],
        "stay": [1.5, None, 3],
        "truth": [True, None, False],
        "deferred": ["10", None, "30"],
        "wrapped": [1, 2, 3],
        "grade": ["low", None, "high"],
        "ranged": ["Yes", None, "No"],
        "tagged": ["Yes", None, "2"],
        "clash": ["2 (1)", "2", "3"],
        "sex": ["Male", "Female", None],
    }
    assert {name: cells(frame[name]) for name in expected} == expected
    assert frame["grade"].cat.categories.tolist() == ["low", "mid", "high"]
    for column in ("bytes", "nested", "complex", "far"):
        assert f"'{column}' was left out" in said


def test_two_columns_of_one_name_and_long_integers_survive():
    frame = read(FILES / "r_columns.rds")[0]
    assert list(frame)[:2] == ["x", "x"]
    assert cells(frame["id"]) == [2**53 + 1, None, -1]


def test_a_table_of_counts():
    frame = read(FILES / "table.rds")[0]
    assert frame.to_numpy().tolist() == [
        ["0", "0", 40],
        ["1", "0", 80],
        ["0", "1", 60],
        ["1", "1", 20],
    ]
    assert sw.prepare(FILES / "table.rds", counts="Freq").rows == 200


def test_a_workspace_offers_its_frames_tables_and_matrices():
    def table(name):
        return {k: cells(v) for k, v in read(FILES / "r_workspace.rda", sheet=name)[0].items()}

    assert (
        "'trial'; the file also has 'parts$first', 'counts'" in read(FILES / "r_workspace.rda")[1]
    )
    assert table("trial")["t"] == [0, 0, 1, None]
    assert table("parts$first")["y"] == ["no", "yes"]
    assert table("grid") == {"a": [1, 2], "b": [3, 4]}
    assert table("counts") == {
        "t": ["0", "1", None] * 2,
        "y": ["no"] * 3 + ["yes"] * 3,
        "Freq": [1, 0, 0, 1, 1, 1],
    }


def test_only_a_damaged_file_is_called_damaged():
    with pytest.raises(sw.StagewidgetsError, match="holds no data frame, table or matrix"):
        read(FILES / "r_vector.rds")
    with pytest.raises(sw.StagewidgetsError, match=r"looks like csv\. Leave out format="):
        read("a,b\n1,2\n", format="r")
    whole = gzip.decompress((FILES / "labelled.rds").read_bytes())
    for size in (30, 1000, len(whole) - 2):
        with pytest.raises(sw.StagewidgetsError, match="damaged or cut short"):
            read(whole[:size])


def serialised(column):
    """An rds file, in R's text form, of a data frame whose one column is x."""

    def texts(*words):
        return f"16 {len(words)} " + " ".join(f"262153 {len(word)} {word}" for word in words)

    def attribute(name, value):
        return f"1026 1 262153 {len(name)} {name} {value}"

    label = attribute("label", texts("Weight"))
    frame = f"{attribute('names', texts('x'))} {attribute('class', texts('data.frame'))}"
    return f"A 2 262657 131840 787 1 {column} {label} 254 {frame} 254 ".replace(" ", "\n")


def test_the_label_of_a_column():
    assert column_labels(read(serialised("525 2 7 8"))[0]) == {"x": "Weight"}


def test_a_flag_that_r_passes_over_draws_no_warning_from_the_library():
    frame, said = read(serialised(f"{525 + 1024} 2 7 8"))
    assert (frame["x"].tolist(), said) == ([7, 8], "")
