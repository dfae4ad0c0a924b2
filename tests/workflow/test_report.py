"""What the report says, in which order, and how long it is."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.workflow.report import report_page

from ..benchmarks.common import binary_table
from ..support import AWKWARD, awkward_fit, fit, trial, wide_trial
from .printing import Page, printed_pages, real_fit

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


@pytest.fixture(scope="module")
def on_stones(stones):
    return report_page(stones)


def headings(source):
    return re.findall(r"<h2>(.*?)</h2>", source)


def table_row(source, name):
    row = re.search(rf"<tr><th[^>]*>{re.escape(name)}</th>(.*?)</tr>", source)[1]
    return re.findall(r"<td[^>]*>(.*?)</td>", row)


def test_the_report_is_whole_and_self_contained(tmp_path):
    post = awkward_fit()
    page = Page(post.report(tmp_path / "report.html").read_text("utf-8"))
    assert not page.tags & {"script", "link", "iframe", "b"}
    assert len(page.addresses) > 8
    assert all(address.startswith("data:") for address in page.addresses)
    expected = [*AWKWARD, "Of 1,500 rows", "seed 0", "kappa=1.0", "No unmeasured confounding"]
    expected += ["⊥", post.ate().sentence()]
    assert [words for words in expected if words not in page.text] == []


def files(source):
    links = re.findall(r'download="(.*?)"[^>]*base64,(.*?)"', source)
    return {name: base64.b64decode(content) for name, content in links}


def test_every_figure_and_table_is_numbered_and_can_be_taken_out():
    data = trial().replace({"z": {0: "=1+1", 1: "<b>--$x$"}}).rename(columns={"z": "@z"})
    post = fit(data)
    source = report_page(post)
    found = files(source)
    figures, tables = (source.count(tag) for tag in ('class="sw-figure"', "<table"))
    for kind, count in (("Figure", figures), ("Table", tables)):
        assert re.findall(rf"<strong>{kind} (\d+)\.", source) == [str(n + 1) for n in range(count)]
    for number in range(1, figures + 1):
        assert ElementTree.fromstring(found[f"figure-{number}.svg"]).tag.endswith("svg")
        assert found[f"figure-{number}.pdf"].startswith(b"%PDF")
    sheets = [pd.read_csv(io.BytesIO(found[f"table-{n + 1}.csv"])) for n in range(tables)]
    assert sheets[0]["estimate"][0] == pytest.approx(post.ate().mean)
    cells = {cell for sheet in sheets for cell in sheet.to_numpy().ravel() if isinstance(cell, str)}
    assert any(cell.startswith("'@z") for cell in cells)
    assert not any(cell.startswith(("=", "@")) for cell in cells)


@pytest.mark.usefixtures("unrendered")
def test_notes_are_ranked_and_housekeeping_is_folded_away():
    data = trial().assign(z=lambda d: pd.Categorical(d["z"], [0, 1, 2]), same=1)
    post = fit(data, order=["z", "t", "y"], prior=sw.Prior(covariates=["same"]))
    source, notes = report_page(post), {note.kind: note.text for note in post.notes}
    before, folded = (Page(part).text for part in source.split("<details>"))
    assert notes["constant"] in before
    assert notes["unused_levels"] in folded
    assert notes["unused_levels"] not in before


def test_a_ratio_never_reads_1_beside_risks_that_differ(stones, on_stones):
    ate = stones.ate()
    assert ate.risk_ratio.median == 1
    shown = float(table_row(on_stones, "Risk ratio")[0])
    assert shown == pytest.approx(ate.risk_treated.mean() / ate.risk_control.mean(), abs=0.005)


def test_the_answer_stands_beside_the_crude_one_and_the_other_estimators(stones, on_stones):
    source = on_stones
    assert headings(source)[:3] == ["Question", "Answer", "For whom it works"]
    # Charig's table: 273 of 350 against 289 of 350.
    assert table_row(source, "Difference in risk, crude (not adjusted)")[0] == "-4.6 points"
    for name, estimator in (
        ("by the tree alone", "posterior"),
        ("(doubly robust)", "doubly_robust"),
    ):
        shown = table_row(source, f"Difference in risk, adjusted {name}")[0]
        assert float(shown.split()[0]) == pytest.approx(100 * stones.ate(estimator).mean, abs=0.05)
    assert "_" not in "".join(re.findall(r"(?s)<thead>(.*?)</thead>", source))


@pytest.mark.usefixtures("unrendered")
def test_what_the_data_cannot_answer_is_said_first_and_once():
    post = fit(trial().query("z == 1 or t == 0"))
    text, ate = Page(report_page(post)).text, post.ate()
    assert text.index(ate.notes[0].text) < text.index(ate.headline())
    assert text.count(ate.notes[0].text) == 1


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"treatment": None, "outcome": None}, ["The staged tree", "Stages of y", "Data"]),
        ({"order": ["t", "y"], "prior": sw.RulePrior()}, ["Answer", "Rules of y"]),
        ({"treatment": "z", "outcome": "t"}, ["No answer yet", "Stages of t"]),
    ],
)
def test_fits_without_a_treatment_confounders_or_a_contrast_have_reports(options, expected):
    data = trial()
    if options.get("outcome") == "t":
        data["t"] += 1
    found = headings(report_page(fit(data, draws=50, **options)))
    assert [heading for heading in found if heading in expected] == expected


def collected():
    data = wide_trial(500).assign(w=lambda d: 1 + d.index % 3, ward=lambda d: d.index // 25)
    data["y"] += data["x"] / 10
    data.loc[:9, "t"] = data.loc[10:39, "x"] = data.loc[30:49, "y"] = np.nan
    data.loc[50:54, "w"] = 0
    return data


def test_the_rows_are_counted_and_the_methods_say_what_was_run():
    options = {"confounders": ["z", "x"], "weights": "w", "clusters": "ward", "missing": "model"}
    post = fit(collected(), **options, rng=7)
    source = report_page(post, population="treated")
    counts = {
        "In the table": "500",
        "Left out: a weight of zero": "5",
        "Left out: a missing value in t": "10",
        "Analysed": "485",
        "… lacking y, and weighted for": "20",
        "… with a confounder imputed": "30",
    }
    assert {step: table_row(source, step)[0] for step in counts} == counts
    text = Page(source).text
    expected = ["imputed 10 times by", "weights w and 20 clusters", "kept whole", "seed 7"]
    expected += ["Krewski and Rao", "unweighted sample", post.ate(population="treated").headline()]
    assert [words for words in expected if words not in text] == []
    assert not re.search("percentage point|Risk ratio|Bayesian bootstrap", text)


@pytest.mark.usefixtures("unrendered")
def test_a_loaded_fit_has_a_report_that_says_what_was_not_tried(tmp_path):
    post = fit(collected().dropna(), confounders=["z", "x"])
    post.save(tmp_path / "saved.stg")
    text = Page(report_page(sw.load(tmp_path / "saved.stg"))).text
    assert "Not tried. A saved file lacks the values of 'x'" in text
    assert post.baseline().printed().iloc[1, 0] in text
    assert "Bayesian bootstrap" in text
    assert "imputed" not in text


@pytest.mark.usefixtures("unrendered")
def test_an_effect_that_varies_is_drawn_after_the_answer_here_and_in_a_notebook():
    data = trial(3000).assign(y=lambda d: 3 * d["z"] * d["t"] + d["y"] + np.sin(d.index))
    post = fit(data, confounders=["z"])
    stages = post.effect_stages()
    assert len(stages) == 2
    for source in (report_page(post), post._repr_html_()):
        text = Page(source).text
        assert text.index(post.ate().headline()) < text.index(stages.sentence())
        assert source.index('id="effect_s1"') < source.rindex("<svg")


@pytest.mark.usefixtures("unrendered")
def test_a_timed_outcome_has_its_curves_here_and_in_a_notebook():
    data = trial().assign(days=lambda d: 1 + d.index * 37 % 100)
    post = fit(data, confounders=["z"], time="days", horizon=50)
    source = report_page(post)
    assert 'alt="Risk over time' in post._repr_html_()
    assert len(pd.read_csv(io.BytesIO(files(source)["figure-1.csv"]))) == len(post.curves())
    assert "the hazard of censoring" in source


@pytest.mark.usefixtures("unrendered")
def test_the_whole_samples_lack_of_overlap_is_said_beside_its_figure():
    data = wide_trial().assign(t=lambda d: d["t"] * (d["x"] > 48))
    post = fit(data, confounders=["z", "x"])
    lacking = next(note.text for note in post.ate().notes if note.kind == "no_comparison")
    text = Page(report_page(post, population="treated")).text
    assert text.index("For whom it works") < text.index(lacking) < text.index("Over everyone")


def test_a_large_tree_under_the_papers_prior_is_drawn_compactly():
    post = fit(binary_table(7, 20_000), draws=20, tune=10, learn=["y"])
    source = report_page(post)
    assert "compact_tree" in source
    assert "staged_tree" not in source
    assert source.count("<tr>") < 60


@pytest.mark.browser
@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
@pytest.mark.parametrize("name", ["NHEFS", "heart catheter"])
def test_a_real_table_takes_at_most_twelve_pages_and_names_every_confounder(name):
    post = real_fit(name)
    source = report_page(post)
    assert 3 < printed_pages(source) <= 12
    text, after = Page(source).text, np.abs(post.balance()["after"]).max()
    expected = [*post.confounders, f"largest left is {after:.2f}", *post.rules()["rule"]]
    expected.append(f"{post.ate().e_value().estimate:.2f}: to explain")
    assert [words for words in expected if words not in text] == []
    assert "compact_tree" in post._repr_html_()
