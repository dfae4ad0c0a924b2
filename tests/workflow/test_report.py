"""What the report says, in which order, and how long it is."""

import re

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.workflow.report import report_page

from ..benchmarks.common import binary_table
from ..support import AWKWARD, awkward_fit, fit, trial
from .printing import Page, printed_pages, real_fit

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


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
    assert all(address.startswith("data:image/png") for address in page.addresses)
    expected = [*AWKWARD, "1,500 rows used", "seed 0", "kappa=1.0", "No unmeasured confounding"]
    expected += ["⊥", post.ate().sentence()]
    assert [words for words in expected if words not in page.text] == []


def test_the_answer_stands_beside_the_crude_one_and_the_other_estimators(stones):
    source = report_page(stones)
    assert headings(source)[:3] == ["Question", "Answer", "Checks"]
    # Charig's table: 273 of 350 against 289 of 350.
    assert table_row(source, "Difference in risk, crude (not adjusted)")[0] == "-4.57 points"
    for name, estimator in (
        ("by the tree alone", "posterior"),
        ("(doubly robust)", "doubly_robust"),
    ):
        shown = table_row(source, f"Difference in risk, adjusted {name}")[0]
        assert float(shown.split()[0]) == pytest.approx(100 * stones.ate(estimator).mean, abs=0.05)
    assert "_" not in "".join(re.findall(r"(?s)<thead>(.*?)</thead>", source))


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


def test_a_large_tree_under_the_papers_prior_is_drawn_compactly():
    post = fit(binary_table(7, 20_000), draws=20, tune=10, learn=["y"])
    source = report_page(post)
    assert "compact_tree" in source
    assert "staged_tree" not in source
    assert source.count("<tr>") < 60


@pytest.mark.browser
@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
@pytest.mark.parametrize("name", ["NHEFS", "heart catheter"])
def test_a_real_table_takes_at_most_ten_pages_and_names_every_confounder(name):
    post = real_fit(name)
    source = report_page(post)
    assert 3 < printed_pages(source) <= 10
    text, after = Page(source).text, np.abs(post.balance()["after"]).max()
    expected = [*post.confounders, f"largest left is {after:.2f}", *post.rules()["rule"]]
    expected.append(f"{post.ate().e_value().estimate:.2f}: to explain")
    assert [words for words in expected if words not in text] == []
    assert "compact_tree" in post._repr_html_()
