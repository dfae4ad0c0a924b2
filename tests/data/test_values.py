"""The rules for values, through the front door."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stagewidgets as sw

from ..support import assert_same_results, fit, trial


def coded(values, **options):
    analysis = sw.prepare(pd.DataFrame({"x": values}), **options)
    said = " ".join(map(str, analysis.notes))
    return analysis.levels["x"], analysis.counts("x").iloc[0].tolist(), said


def test_none_is_a_level_and_blank_is_missing():
    levels, counts, said = coded(["None", "Mild", "Severe", " ", None, "None"])
    assert (levels, counts) == (["Mild", "None", "Severe"], [1, 2, 1])
    assert "Dropped 2 of 6 rows" in said


def test_na_is_missing_is_reported_and_can_be_kept():
    levels, _, said = coded(["EU", "NA", "NA", "AS"])
    assert levels == ["AS", "EU"]
    assert "'NA' read as missing in 2 rows" in said
    assert coded(["EU", "NA", "NA", "AS"], na_values=[]) == (["AS", "EU", "NA"], [1, 1, 2], "")


@pytest.mark.parametrize(
    ("values", "levels", "counts", "notice"),
    [
        (["yes", "Yes", "YES ", "no", "No"], ["no", "yes"], [2, 3], "one level"),
        (["Male", "MALE", "\xa0female"], ["female", "Male"], [1, 2], "one level"),
        (["AA", "Aa", "aa"], ["AA", "Aa", "aa"], [1, 1, 1], "kept apart"),
        (["AABBCC", "aabbcc"], ["AABBCC", "aabbcc"], [1, 1], "kept apart"),
        (["é", "e\u0301", "e"], ["e", "é"], [1, 2], ""),
        ([1, 1.0, "1", "1.0", True, 0], [0, 1], [1, 5], ""),
        (["10", "2", "1"], [1, 2, 10], [1, 1, 1], ""),
        (["3+", 1, 2.0, "2"], ["1", "2", "3+"], [1, 2, 1], ""),
        (["01", "1", "001"], ["001", "01", "1"], [1, 1, 1], ""),
        (["250.1", "250.10"], ["250.1", "250.10"], [1, 1], ""),
        ([">14", "10-14", "5-9", "<5"], ["<5", "5-9", "10-14", ">14"], [1, 1, 1, 1], ""),
        (
            ["(5, inf]", "(-5, 5]", "(-20, -5]", "(-inf, -20]"],
            ["(-inf, -20]", "(-20, -5]", "(-5, 5]", "(5, inf]"],
            [1, 1, 1, 1],
            "",
        ),
        (["[1e+03,2e+03)", "[200,1e+03)"], ["[200,1e+03)", "[1e+03,2e+03)"], [1, 1], ""),
        (["-5 to 0", "<-20", "−20 to −5"], ["<-20", "−20 to −5", "-5 to 0"], [1, 1, 1], ""),
        (np.array([0.1, 0.2], dtype="float32"), [0.1, 0.2], [1, 1], ""),
        (pd.to_datetime(["2020-02-01", "2019-12-31"]), ["2019-12-31", "2020-02-01"], [1, 1], ""),
        (
            pd.Categorical(["lo", "hi"], ["lo", "mid", "hi"]),
            ["lo", "hi"],
            [1, 1],
            "left out: 'mid'",
        ),
        (pd.cut([1, 20], [0, 5, 100]), ["(0, 5]", "(5, 100]"], [1, 1], ""),
    ],
)
def test_levels(values, levels, counts, notice):
    found = coded(values)
    assert found[:2] == (levels, counts)
    assert list(map(type, found[0])) == list(map(type, levels))
    assert notice in found[2] if notice else found[2] == ""


@pytest.mark.parametrize(
    "dtype",
    [
        float, bool, str, object, "category", "Int8", "Float64", "boolean", "string",
        "int64[pyarrow]", "double[pyarrow]", "bool[pyarrow]", "string[pyarrow]",
    ],
)  # fmt: skip
def test_every_type_gives_the_same_levels_and_effect(dtype):
    data = trial().astype(dtype)
    if dtype is not bool:
        data = data.reindex(range(len(data) + 1))
    post = fit(data)
    assert post.levels["t"] == [0, 1]
    assert_same_results(post, fit(trial()))


@pytest.mark.parametrize(
    "names",
    [
        [0, 1, 2],
        [2, 0, 1],
        ["PASS/FAIL", "mean", "chain"],
        ["draw", "stage", "variable"],
        [("a", 1), ("a", 2), ("b", 1)],
    ],
)
@pytest.mark.usefixtures("unrendered")
def test_awkward_column_names_work_everywhere(names, tmp_path):
    data = trial().assign(w=lambda d: d.index % 2)[["w", "z", "t", "y"]]
    expected = fit(data, learn=["z", "t", "y"])
    data.columns = pd.Index(["lower", *names], tupleize_cols=False)
    post = fit(data, treatment=names[1], outcome=names[2], learn=names)
    assert_same_results(post, expected)
    summary = post.cate().summary()
    assert summary.index.names == ["lower", names[0]]
    np.testing.assert_array_equal(summary["mean"], expected.cate().summary()["mean"])
    np.testing.assert_array_equal(post.cate(by=[names[0]]).draws, expected.cate(by="z").draws)
    np.testing.assert_array_equal(post.to_arviz()["posterior"]["ate"], post.ate().draws)
    post.save(tmp_path / "post.stg")
    assert sw.load(tmp_path / "post.stg").order == ["lower", *names]
    written = sw.write_table(summary, tmp_path / "cate.csv").read_text("utf-8-sig").splitlines()
    assert [line[:3] for line in written[1:]] == ["0,0", "0,1", "1,0", "1,1"]
    assert str(names[0]).replace("'", "&#39;") in post.report(tmp_path / "report.html").read_text()


def test_a_tick_box_says_which_arm_is_treated():
    data = trial().replace({"t": {0: "Unchecked", 1: "Checked"}})
    assert fit(data).contrast == {"treated": "Checked", "control": "Unchecked", "event": 1}


def test_the_first_column_can_be_treatment_zero():
    post = fit(trial()[["t", "y"]].set_axis([0, 1], axis=1), treatment=0, outcome=1)
    assert post.treatment == 0
    assert post.ate().mean > 0.2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (trial().rename(columns={"z": "smoker"}), {"order": ["smokr", "t", "y"]}, "mean 'smoker'"),
        (trial(), {"order": ["z", "t", "t", "y"]}, "'t' more than once"),
        (trial().set_axis(["t", "t", "y"], axis=1), {"order": ["t", "y"]}, "2 columns have that"),
        (trial(), {"order": {"t", "y"}}, "a set has no order"),
        (trial(), {"order": ["z", "y"]}, "treatment names 't', which is not among the ordered"),
        (trial().iloc[:0], {}, "no rows"),
        (trial().assign(z=np.nan), {}, r"no rows left.*'z' \(400\)"),
        (trial().assign(t=1), {}, "treatment 't' is constant"),
        (trial().assign(n=-1), {"counts": "n"}, "'n' has -1"),
        (trial().assign(n=1.5), {"counts": "n"}, r"'n' has 1\.5"),
        (trial().assign(n=np.nan), {"counts": "n"}, "'n' has a missing value"),
        (trial().assign(n=0), {"counts": "n"}, "no rows"),
        (trial().assign(n=10**12), {"counts": "n"}, "limit"),
        (trial().assign(c=np.inf), {"prior": sw.Prior(covariates=["c"])}, "'c' has an infinite"),
        (
            trial().assign(c="tall"),
            {"prior": sw.Prior(covariates=["c"])},
            "'c' must hold numbers.*'tall'",
        ),
        (trial(), {"order": list("zty"), "prior": sw.Prior(covariates=["z"])}, "'z' has two roles"),
        (trial().assign(z=range(400)), {}, r"'z' has 400 distinct.*limit is 200.*sw\.band"),
        (trial(60).assign(z=range(60)), {}, "'z' has 60 distinct"),
        (trial().assign(z=np.arange(400) % 50 / 7), {}, "'z' has 50 distinct"),
        (trial().assign(z=[[1]] * 400), {}, "'z' holds lists"),
        (
            pd.DataFrame(np.eye(201), columns=[*range(199), "t", "y"]),
            {},
            "201 variables; the limit is 200",
        ),
        ([[0, 1]], {}, "must be a DataFrame"),
    ],
)
def test_clear_errors(data, options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        fit(data, **options)


@pytest.mark.parametrize("form", ["pooled", "pairwise"])
def test_a_frequency_column_equals_the_expanded_rows(form):
    data = trial().assign(c=lambda d: d.index % 4 * 1.5)
    table = pd.concat([data[:150].value_counts(), data[150:].value_counts()]).reset_index(name="n")
    table.loc[len(table)] = [7, 1, 1, np.nan, 0]
    prior = sw.Prior(covariates=["c"], covariate_form=form)
    assert_same_results(fit(table, counts="n", prior=prior), fit(data, prior=prior))


def test_the_three_rules_for_missing_values():
    data = trial().astype(float)
    data.loc[:9, "z"] = data.loc[5:11, "y"] = np.nan
    with pytest.warns(sw.StagewidgetsWarning, match=r"12 of 400 rows.*'z' \(10\), 'y' \(7\)"):
        dropped = sw.fit(data, treatment="t", outcome="y", draws=200, chains=2, rng=0)
    assert_same_results(dropped, fit(trial()[12:]))
    kept = fit(data, missing="category")
    assert (kept.rows, kept.levels["z"]) == (400, [0, 1, "(missing)"])
    assert kept.contrast == {"treated": 1, "control": 0, "event": 1}
    with pytest.raises(ValueError, match=r"missing in 12 rows: 'z' \(10\)"):
        fit(data, missing="error")


def test_constants_work_with_a_notice():
    post = fit(trial().assign(c=3.3), prior=sw.Prior(covariates=["c"]))
    assert "'c' is constant" in post.warnings[0]
    assert_same_results(post, fit(trial()))
    post = fit(trial().assign(z="same"))
    (note,) = [note for note in post.notes if note.kind == "constant"]
    assert ("'z' is constant" in note.text, note.housekeeping) == (True, True)
    assert post.ate().mean > 0.3


def test_the_callers_frame_is_never_changed():
    data = trial().assign(c=lambda d: d.index / 3, z=lambda d: d["z"].map({0: " No", 1: "NA"}))
    data["t"] = pd.Categorical(data["t"], [5, 1, 0])
    before = data.copy(deep=True)
    fit(data, missing="category", prior=sw.Prior(covariates=["c"]))
    pd.testing.assert_frame_equal(data, before)


@given(st.randoms(use_true_random=False), st.sampled_from(["exact", "mcmc"]))
def test_row_order_does_not_matter(random, method):
    data = trial(40).assign(c=lambda d: np.cos(d.index))
    data["z"] = [["no", "No", "NO"][i % 3] if z else "yes" for i, z in enumerate(data["z"])]
    options = {"method": method, "prior": sw.Prior(covariates=["c"]), "draws": 3, "tune": 5}
    shuffled = fit(data.iloc[random.sample(range(40), 40)], **options)
    assert_same_results(shuffled, original := fit(data, **options))
    assert shuffled.levels == original.levels


@given(
    st.lists(st.text("abcxyz<>$\\是", min_size=1, max_size=4), min_size=6, max_size=6, unique=True)
)
def test_renaming_levels_does_not_matter(labels):
    names = dict(zip("zty", (labels[:2], labels[2:4], labels[4:]), strict=True))
    data = trial().apply(lambda column: column.map(dict(enumerate(names[column.name]))))
    post = fit(data, treated=labels[3], event=labels[5], draws=1500)
    original = fit(trial(), draws=1500)
    contexts = [(z, t) for z in names["z"] for t in names["t"]]
    np.testing.assert_allclose(post.coclustering().loc[contexts, contexts], original.coclustering())
    assert post.ate().mean == pytest.approx(
        original.ate().mean, abs=5 * original.ate().sd / 1500**0.5
    )


def test_bands():
    ages = pd.Series([39.9, 40, 54, 55, None], name="age")
    assert sw.band(ages, [40, 55]).tolist()[:4] == ["<40", "40 to <55", "40 to <55", "≥55"]
    assert sw.band(ages, [40, 55]).isna().tolist()[4]
    assert sw.band(pd.Series(range(300)), 3).value_counts().tolist() == [100, 100, 100]
    assert sw.band(pd.Series([0] * 9 + [4]), 3).cat.categories.tolist() == ["<4", "≥4"]
    with pytest.raises(ValueError, match="must increase"):
        sw.band(ages, [55, 40])


UNDER_A_CAP = """
import gzip, io, resource, numpy as np, pandas as pd, stagewidgets as sw
from stagewidgets import limits
rng = np.random.default_rng(0)
wide = pd.DataFrame(rng.integers(20, size=(5000, 6)), columns=list("abcdef"))
binary = pd.DataFrame(rng.integers(2, size=(500, 16))).assign(c=rng.random(500))
ids = pd.DataFrame({"id": np.arange(3_000_000), "y": 0})
big = sw.fit(binary, list(range(16)), learn=[15], draws=1, tune=0, chains=1,
             init="one", moves=["split_merge"])
limits.MAX_TABLE_BYTES = 2**25
bomb = io.BytesIO(gzip.compress(bytes(2**24)) * 200)
with open("/proc/self/statm") as status:
    used = int(status.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, -1))
for refused in (
    lambda: sw.fit(wide),
    lambda: sw.fit(ids),
    lambda: sw.fit(wide[["a", "b"]], draws=10**9),
    lambda: big.coclustering(),
    lambda: big.sample_more(10**6),
    lambda: sw.fit(binary, prior=sw.Prior(covariates=["c"], covariate_form="pairwise")),
    lambda: sw.read_table(bomb),
):
    try:
        refused()
    except sw.StagewidgetsError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_refusals_come_before_any_large_allocation():
    said = subprocess.check_output([sys.executable, "-W", "ignore", "-c", UNDER_A_CAP], text=True)
    expected = [
        "'e' would have 160,000 contexts; the limit is 131,072. Leave out variables",
        "'id' has over 2,000 distinct values",
        "the limit is 4 GiB. Ask for fewer draws",
        "32,768 items would take 8.0 GiB; the limit is 16,384",
        "the limit is 4 GiB",
        "the limit for covariate_form='pairwise' is 4,096",
        "it unpacks to over",
    ]
    for line, words in zip(said.splitlines(), expected, strict=True):
        assert words in line
