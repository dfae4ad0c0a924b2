"""Text as survey tools and registries export it, and the archives that it comes in."""

import bz2
import gzip
import io
import tarfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stagewidgets as sw

from .support import FILES, cells, read, zipped

ROWS = "".join(f"{'ab'[i % 2]},{['no', 'yes'][i % 3 % 2]},{i % 5}\n" for i in range(40))
TABLE = "z,t,y\n" + ROWS


@pytest.mark.parametrize(("name", "extra"), [("two", 1), ("three", 2)])
def test_a_surveys_further_headers_are_no_respondents(name, extra):
    path = FILES / f"survey_{name}_headers.csv"
    frame, said = read(path)
    assert (list(frame), len(frame)) == (["z", "t", "y"], 40)
    assert f"Left out {extra} more header row" in said
    kept, said = read(path, header_rows=1)
    assert (len(kept), said) == (40 + extra, "")
    assert read(path, header_rows=1 + extra)[0].equals(frame)


def test_tick_boxes_take_their_names_from_both_headers():
    text = "Respondent ID,Collector,Do you smoke?,Which fruit?,,\n,,Response,Apple,Pear,Fig\n"
    text += "".join(
        f"{i},7,{'No' if i % 2 else 'Yes'},Apple,{'Pear' * (i % 2)},Fig\n" for i in range(8)
    )
    frame = read(text)[0]
    assert list(frame)[2:] == [
        "Do you smoke?",
        *(f"Which fruit?: {x}" for x in ("Apple", "Pear", "Fig")),
    ]
    assert len(frame) == 8


@pytest.mark.parametrize(
    "above",
    [
        "Study:,Heart trial,phase 3\nExported by:,A nurse,on Monday\n",
        "Study,Heart trial,Leeds\nDate,2024-01-01,09:30\nRows,40,all\n",
        "Study,Heart,Leeds\nOwner,Registry,North\n",
        "Study,Heart,Leeds\n\n",
        "Heart trial,,Page 1\nSite,Leeds,\nExported,2024-01-01,v2\n,,\n",
        "Which site?,Was it treated?,Pain score\n",
    ],
)
def test_notes_spread_over_cells_are_not_the_header(above):
    frame, said = read(above + TABLE)
    assert frame.equals(read(TABLE)[0])
    assert "title row" in said


def test_a_row_of_units():
    frame, said = read(
        "Body weight,Age now\nkg,years\n" + "".join(f"{60 + i},{i}\n" for i in range(30))
    )
    assert frame.sum().to_dict() == {"Body weight": 2235, "Age now": 435}
    assert "header_rows=1" in said


@pytest.mark.parametrize("first", ["c,maybe,3", "c,no,", "c,,", "NA,NA,NA", "a,no,unknown"])
def test_a_first_row_with_rare_values_is_data(first):
    frame, said = read(f"z,t,y\n{first}\n{ROWS}")
    assert len(frame) == 41
    assert "header" not in said


@given(
    st.lists(
        st.lists(st.sampled_from(["ash", "elm", "oak"]), min_size=3, max_size=3),
        min_size=1,
        max_size=6,
    )
)
def test_short_tables_of_words_lose_no_rows(rows):
    assert len(read("\n".join(map(",".join, [["x", "y", "z"], *rows])))[0]) == len(rows)


def test_columns_of_names_lose_no_rows():
    frame, said = read("name,town\n" + "".join(f"n{i}x,t{i}x\n" for i in range(300)))
    assert (len(frame), said) == (300, "")


def test_ticked_choices_are_no_decimals_and_rescale_nothing():
    frame, said = read(FILES / "multi_select.csv")
    assert frame["race"].tolist() == ["1", "1,2", "1,10", "2"]
    assert frame["creatinine"].tolist() == [1.125, 2.25, 1.375, 3.5]
    assert "'race'" in said
    assert read("x;y\n1;a\n2;a\n1,2;b\n")[0]["x"].tolist() == ["1", "2", "1,2"]
    assert read("x;y\n1;a\n1,5;a\n5;b\n")[0]["x"].tolist() == [1, 1.5, 5]


@pytest.mark.parametrize(
    ("text", "value"),
    [("x;n\n0,5;1.125\n", 1125), ('x,n\n0.5,"1,125"\n', 1125), ('x,n\n"0,5",1.125\n', 1.125)],
)
def test_one_columns_decimal_mark_never_rescales_another_silently(text, value):
    frame, said = read(text)
    assert frame["n"][0] == value
    assert "Column 'n'" in said


def test_full_width_digits_are_numbers():
    assert read("x,y\n３１０．５,１\n2,1\n")[0].to_dict("list") == {"x": [310.5, 2], "y": [1, 1]}


def test_the_notice_for_an_east_asian_file_shows_the_right_reading():
    assert "'恢戈顾股'" in read("site,y\n恢戈顾股,1\n恢戈,0\n".encode("gbk"))[1]


def test_statas_missing_codes():
    frame, said = read("x,y\n1.5,.a\n.z,yes\n.,no\n")
    assert (cells(frame["x"]), cells(frame["y"])) == ([1.5, None, None], [None, "yes", "no"])
    assert "'.', '.z' read as missing in 2 rows" in said


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_very_long_field(quote):
    frame = read(f"note,y\n{quote}{'x' * 200_000}{quote},1\nshort,0\n")[0]
    assert frame["note"].str.len().tolist() == [200_000, 5]


def tarred(data):
    member = tarfile.TarInfo("data/trial.csv")
    member.size = len(data)
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


PACKINGS = {
    "bzip2": lambda data: bz2.compress(data, 5),
    "zip from a Mac": lambda data: zipped(
        {"__MACOSX/._t.csv": b"\0", "README.txt": "Hi", "t.csv": data}
    ),
    "zip of gzip": lambda data: zipped({"t.csv.gz": gzip.compress(data)}),
    "tar": tarred,
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_packed_tables(packing):
    frame, said = read(PACKINGS[packing](TABLE.encode()))
    assert (frame.equals(read(TABLE)[0]), said) == (True, "")


@pytest.mark.parametrize("name", ["one_table.zip", "level_one.csv.bz2"])
def test_packed_exports(name):
    pd.testing.assert_frame_equal(read(FILES / name)[0], read(FILES / "survey_two_headers.csv")[0])


def test_sheet_picks_a_file_of_several_or_a_sheet_of_the_only_workbook():
    two = zipped({"one.csv": TABLE, "two.dta": (FILES / "code_99.dta").read_bytes()})
    assert "Read the file 'one.csv'; the file also has 'two.dta'" in read(two)[1]
    assert len(read(two, sheet="two.dta")[0]) == 200
    book = zipped({"book.xlsx": (FILES / "hidden_first_sheet.xlsx").read_bytes()})
    assert read(book, sheet="data")[0].shape == (40, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.pdf": "", "b.png": ""}), "no table in it: it holds only 'a.pdf', 'b.png'"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        (zipped({"manifest.json": "{}", "counts.npy": ""}), "saved posterior"),
        (b"7z\xbc\xaf\x27\x1c\x00\x04", "7-Zip"),
        (b"**COMPRESSED** **COMPRESSED**", "CPORT"),
    ],
    ids=["no table", "Word", "posterior", "7-Zip", "CPORT"],
)
def test_other_archives_name_the_cause(content, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header_rows": 0}, "at least 1"),
        ({"header_rows": 2, "header": False}, "one or the other"),
        ({"encoding": "klingon"}, "unknown"),
        ({"na_values": [[99]]}, "must list texts or numbers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        read(TABLE, **options)
