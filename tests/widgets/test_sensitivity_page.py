"""The Sensitivity page shows what the public methods give."""

import io

import pytest

import stagewidgets as sw
from stagewidgets import widgets

from ..support import WIDE, fit, wide_trial


@pytest.fixture(scope="module")
def wide():
    data = wide_trial(300)
    return fit(data.assign(d=data.index % 2), confounders=[*WIDE["confounders"], "d"])


def test_it_leads_with_the_confounders_and_folds_away_priors_that_do_not_matter(make, wide):
    page = make(widgets.SensitivityExplorer, wide)
    page.wait()
    table = wide.leave_one_out(most=5)
    assert [row["label"] for row in page._without.spec["rows"][1:]] == list(table["analysis"])
    assert page._without.spec["marks"][3]["x"] == pytest.approx(100 * table["mean"]["z"])
    assert not page._priors.unfolded
    page.strength = 0.1
    assert wide.unmeasured_confounder().sentence(0.1) in page._at.value
    page._all.click()
    page.wait()
    assert (len(page._without.spec["rows"]), page.error) == (7, "")


def test_it_follows_the_studios_question_and_offers_priors_that_matter(make):
    studio = make(sw.Studio, draws=50)
    studio.run(wait=True)
    studio.answer.ask({"population": "treated"})
    studio.show("Sensitivity")
    studio.wait()
    page = studio.sensitivity
    assert (
        studio.posterior.unmeasured_confounder(population="treated").sentence()
        in page._tipping.value
    )
    assert page._priors.unfolded


def test_a_loaded_file_says_what_it_lacks_and_keeps_the_rest(make, wide):
    wide.save(file := io.BytesIO())
    page = make(widgets.SensitivityExplorer, sw.load(io.BytesIO(file.getvalue())))
    page.wait()
    assert "lacks the values of" in page._status.value
    assert wide.unmeasured_confounder(most=0).sentence() in page._tipping.value
