import csv
import gzip
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

import stagewidgets as sw

from ..support import AWKWARD, assert_same_results, fit, trial
from .support import read

CLEAN = "size,dose,n\nGröße,1.5,3\nNone,2.25,10\nNone,,7\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {"size": ["Größe", "None", "None"], "dose": [1.5, 2.25, None], "n": [3, 10, 7]}
)


FORMS = {
    "clean": (CLEAN, ""),
    "mark": (CLEAN.encode("utf-8-sig"), ""),
    "utf-16": (CLEAN.encode("utf-16"), ""),
    "utf-16 unmarked": (CLEAN.encode("utf-16-be"), ""),
    "utf-32": (CLEAN.encode("utf-32"), ""),
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252, giving text such as 'Größe'"),
    "mac": (CLEAN.encode("mac_roman"), "read as mac_roman"),
    "gzip": (gzip.compress(CLEAN.encode(), mtime=0), ""),
    "tabs": (CLEAN.replace(",", "\t"), ""),
    "bars": (CLEAN.replace(",", "|"), ""),
    "semicolons": (SEMICOLONS, ""),
    "quoted decimal commas": (CLEAN.replace("1.5", '"1,5"').replace("2.25", '"2,25"'), ""),
    "sep line": ("sep=;\r\n" + SEMICOLONS, ""),
    "crlf": (CLEAN.replace("\n", "\r\n"), ""),
    "cr": (CLEAN.replace("\n", "\r"), ""),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n\n,,\n"), ""),
    "trailing separators": (CLEAN.replace("\n", ",\n"), ""),
    "trailing on rows only": (CLEAN.replace("\n", ",\n").replace("n,\n", "n\n", 1), ""),
    "spaces": (CLEAN.replace(",", " , "), ""),
    "title": ("Trial export\n\n" + CLEAN, "Skipped 1 title row"),
    "padded title": ("Trial export;;\n" + SEMICOLONS, "Skipped 1 title row"),
    "title with a comma": ("Trial export, 2024\n" + CLEAN, "Skipped 1 title row"),
    "footer": (CLEAN + "\nSource: the registry\n", "Source: the registry"),
    "total": (CLEAN + "Total,,20\n", "as a total"),
    "repeated header": (CLEAN.replace("None,,", "size,dose,n\nNone,,"), "repeating the header"),
    "NA": (CLEAN.replace(",,", ",NA,"), "'NA' read as missing in 1 row"),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_read_like_clean_ones(form):
    content, notice = FORMS[form]
    frame, said = read(content)
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert notice in said if notice else said == ""


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["курит много", "никогда не курил"]),
        ("shift_jis", ["喫煙しています", "たばこを吸わない"]),
    ],
)
def test_other_code_pages_are_reported_and_can_be_given(encoding, words):
    content = "\n".join(["habit,y", *(f"{word},1" for word in words * 20)]).encode(encoding)
    assert "pass encoding=" in read(content)[1]
    assert read(content, encoding=encoding)[0]["habit"].tolist()[:2] == words


def test_every_guess_can_be_overridden():
    frame, said = read("a;b\nx:y\n1.234:NA\n", sep=":", skip_rows=1, decimal=",", na_values=[])
    assert (frame.to_dict("list"), said) == ({"x": [1234], "y": ["NA"]}, "")
    assert sw.prepare(frame).levels["y"] == ["NA"]
    assert read("5,6\n7,8\n", header=False)[0].to_dict("list") == {0: [5, 7], 1: [6, 8]}
    assert read("2019,2020\n7,8\n", header=True)[0].columns.tolist() == ["2019", "2020"]
    assert read("PAR1,b\n1,2\n", format="csv")[0].shape == (1, 2)


def test_rows_that_only_resemble_a_footer_are_kept():
    for last in ("Total,1,4", "Other,,"):
        frame, said = read(f"operation,died,n\nPartial,0,9\nPartial,1,2\n{last}\n")
        assert (len(frame), said) == (3, "")
    assert len(read(CLEAN + "Total,,20\n", skip_footer=0)[0]) == 4
    assert read(CLEAN + "odd,one,out,here\n", skip_footer=1)[0].equals(EXPECTED)


def test_an_ambiguous_number_is_never_guessed_silently():
    assert "may mark decimals or thousands" in read("g;n\na;1.234\nb;12\n")[1]
    frame, said = read('g,n\na,"1,234"\nb,12\n')
    assert "left as text" in said
    assert frame["n"].tolist() == ["1,234", "12"]
    assert read("x;n\n0,5;1.234\n1,5;12\n")[0]["n"].tolist() == [1234, 12]


def test_codes_keep_their_spelling():
    frame, _ = read(
        "zip,icd,id\n01234,250.1,12345678901234567891\n1234,250.10,12345678901234567892\n"
    )
    assert (frame.nunique() == 2).all()


def test_row_names_and_line_breaks():
    assert read('"a","b"\n"1","x",5\n"2","y",6\n')[0]["b"].tolist() == [5, 6]
    assert read(",a\n0,x\n1,y\n")[0]["a"].tolist() == ["x", "y"]
    assert read('a,b\n"two\nlines",1\n6",2\n')[0]["a"].tolist() == ["two\nlines", '6"']
    assert read('a,b\n1,"Street, 5\nTown, UK"\n2,e')[0]["b"].tolist() == [
        "Street, 5\nTown, UK",
        "e",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN + "a,1,2,3\n", "line 5 has 4 fields where the header has 3"),
        (CLEAN + "None,1", "line 5 has 2 fields"),
        (CLEAN.replace("None,2", '"None,2'), "line 3 opens a quote"),
        ('a,b\n1,"x\n2,y\n3,z"\n', "line 2 opens a quote"),
        ('a,b\n1,x\n2,"y', "line 3 opens a quote"),
        ("yes,1\nno,0\nyes,0\nno,1\n", "looks like data.*header=False"),
        (CLEAN.encode() + "é,1,1\n".encode("cp1252"), "line 5 is not valid utf-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text nor"),
        (b"PK\x03\x04 cut short", "damaged or cut short"),
        ("<!DOCTYPE html><p>Sign in, please</p>", "web page"),
        ('[{"a": 1, "b": 2}]', "JSON"),
    ],
)
def test_bad_files_name_the_cause(content, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(sw.StagewidgetsError, match="There is no file"):
        sw.fit(tmp_path / "absent.csv")


def test_excel_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "empty"
    for name, rows in {
        "notes": [["a"], ["b"]],
        "data": [
            ["A title"],
            [],
            ["size", "dose", "n"],
            ["Größe", 1.5, 3],
            ["None", 2.25, 10],
            ["None", None, 7],
        ],
        "thousandths": [["x"], [1.234], [2.345]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert "Read the sheet 'notes'; the file also has 'data'" in read(path.read_bytes())[1]
    for sheet in ("data", 2):
        pd.testing.assert_frame_equal(read(path.read_bytes(), sheet=sheet)[0], EXPECTED)
    frame, said = read(path.read_bytes(), sheet="thousandths")
    assert (frame["x"].tolist(), said) == ([1.234, 2.345], "")
    with pytest.raises(ValueError, match="Did you mean 'data'"):
        sw.read_table(path, sheet="dta")


def write_spss(frame, path):
    labels = {name: dict(enumerate(frame[name].cat.categories)) for name in frame}
    codes = frame.apply(lambda column: column.cat.codes.astype(float)).replace(-1, np.nan)
    pyreadstat.write_sav(codes, str(path), variable_value_labels=labels)


def write_r(frame, path):
    kind = path.suffix[1:]
    content = frame if kind == "rds" else {"trial": frame, "note": "text"}
    data = rdata.conversion.convert_python_to_r_data(content, file_type=kind)
    # rdata writes a factor's missing value as 0, where R writes NA.
    for column in (data.object if kind == "rds" else data.object.value[0]).value:
        column.value = np.ma.masked_equal(column.value.astype("int32"), 0)
        column.value.fill_value = -(2**31)
    rdata.unparser.unparse_file(path, data, file_type=kind)


WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "new.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "sav": write_spss,
    "rds": write_r,
    "rda": write_r,
}


@pytest.mark.parametrize("ending", WRITERS)
def test_labelled_formats_keep_their_labels_and_order(ending, tmp_path):
    frame = trial().apply(lambda column: pd.Categorical.from_codes(column, ["no", "yes"]))
    frame["z"] = frame["z"].cat.rename_categories(["small", "large"])
    frame.loc[0, "z"] = np.nan
    WRITERS[ending](frame, path := tmp_path / f"trial.{ending}")
    post = fit(path)
    assert post.levels["z"] == ["small", "large"]
    assert_same_results(post, fit(trial()[1:]))


def test_a_labelled_code_in_a_measurement_is_reported(tmp_path):
    frame = pd.DataFrame({"age": [*range(20, 60), 999]})
    frame.to_stata(
        path := tmp_path / "a.dta", write_index=False, value_labels={"age": {999: "refused"}}
    )
    found, said = read(path.read_bytes())
    assert found["age"].tolist() == frame["age"].tolist()
    assert "999 = refused" in said


@pytest.mark.parametrize("content", [b"PAR1", b"ARROW1\x00"])
def test_a_missing_reader_names_its_extra(content, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(sw.StagewidgetsError, match=r"stagewidgets\[parquet\]"):
        read(content)


def test_the_cardiotoxicity_file_needs_no_options(data_folder):
    path = data_folder / "BC_cardiotox_clinical_variables.csv"
    expected = pd.read_csv(path, sep=";", decimal=",")
    pd.testing.assert_frame_equal(read(path.read_bytes())[0].astype(float), expected.astype(float))


WORDS = st.sampled_from([*AWKWARD, "None", "a,b", "c;d", "two words", "it's", "#1"])
ROWS = st.lists(
    st.tuples(
        WORDS, st.integers(-999, 10**6), st.integers(-9999, 9999).map(lambda i: i / 100), WORDS
    ),
    min_size=1,
    max_size=8,
)


@given(
    ROWS,
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_round_trips(rows, sep, decimal, encoding, ending, quoting):
    frame = pd.DataFrame(rows, columns=["first", "count", "dose", "last"])
    text = frame.to_csv(
        sep=sep, decimal=decimal, lineterminator=ending, quoting=quoting, index=False
    )
    pd.testing.assert_frame_equal(read(text.encode(encoding))[0], frame)


def test_exported_labels_stay_text(tmp_path):
    labels = ["=1+1", "+1", "-x", "@SUM(A1)", "08:30", "是"]
    table = pd.DataFrame({"=name": labels, "effect": -0.5}, index=pd.Index(labels, name="@i"))
    rows = list(
        csv.reader(sw.write_table(table, tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    )
    assert rows[0] == ["'@i", "'=name", "effect"]
    assert [row[1] for row in rows[1:]] == ["'=1+1", "'+1", "'-x", "'@SUM(A1)", "08:30", "是"]
    assert rows[1][2] == "-0.5"
    sheet = openpyxl.load_workbook(sw.write_table(table, tmp_path / "t.xlsx")).active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [(x, "s") for x in labels]
