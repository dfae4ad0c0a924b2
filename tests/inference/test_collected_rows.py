"""Small tables, each with one way to go wrong and a known effect; and a survey, against R."""

from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import t as student

from ..support import data_folder, fit

CASES = Path(__file__).parents[1] / "fixtures" / "cases"


def case(name):
    return pd.read_csv(CASES / f"{name}.csv.gz")


def effect(name, confounders, population="all", **options):
    post = fit(case(name), confounders=confounders, draws=1000, **options)
    return post.ate(population=population)


def leading(found):
    return [(note.kind, note.columns) for note in found.notes if note.leads]


def assert_finds(found, truth, sd):
    lower, upper = found.interval()
    assert lower < truth < upper
    assert found.sd == pytest.approx(sd, rel=0.2)


def test_zip_codes_are_adjusted_for_as_sites():
    found = effect("zip_codes", ["zip", "sex"])
    assert_finds(found, 0, 0.015)
    assert found.mean == pytest.approx(0.014, abs=0.007)  # as levels


@pytest.mark.parametrize("missing", ["model", "category"])
@pytest.mark.parametrize("name", ["lost_treated", "lost_old"])
def test_lost_outcomes_are_weighted_for(name, missing):
    found = effect(name, ["age"], missing=missing)
    assert_finds(found, 0, 0.018)
    assert "It assumes that those who lack y" in found.sentence()


def test_blank_ages_are_imputed():
    assert_finds(effect("blank_age", ["age", "sex"], missing="model"), 0, 0.014)


@pytest.mark.parametrize(
    ("name", "missing", "note"),
    [
        ("lost_old", "drop", ("dropped_rows", ("y",))),
        ("blank_age", "drop", ("dropped_rows", ("age",))),
        ("blank_age", "category", ("gap_category", ("age",))),
    ],
)
def test_a_biased_way_with_gaps_says_so_first(name, missing, note):
    assert leading(effect(name, ["age"], missing=missing)) == [note]


def test_wards_are_clusters():
    assert_finds(effect("wards", ["age"], clusters="ward"), 0, 0.063)
    assert leading(effect("wards", ["age"])) == [("repeats", ("ward",))]


def test_a_target_is_matched_on_whole_ages():
    oldest = case("by_age").query("78 <= age <= 90")
    assert_finds(effect("by_age", ["age"], oldest), -0.172, 0.052)


def test_days_followed_give_the_outcome_away():
    found = effect("days_followed", ["sex", "days_followed"])
    assert leading(found) == [("gives_away", ("days_followed",))]
    assert found.sentence().startswith("Column 'days_followed'")
    assert_finds(effect("days_followed", ["sex"]), 0.2, 0.021)


@pytest.mark.parametrize(
    ("missing", "estimate", "error"), [("drop", 0.0207, 0.0078), ("model", 0.0199, 0.0077)]
)
def test_nhanes_agrees_with_the_stratified_jackknife_of_r(missing, estimate, error):
    found = fit(
        pd.read_csv(data_folder() / "nhanes.csv.gz"),
        **{"treatment": "RIAGENDR", "treated": 2, "outcome": "HI_CHOL"},
        **{"weights": "WTMEC2YR", "clusters": "SDMVPSU", "strata": "SDMVSTRA"},
        confounders=["race", "agecat"],
        missing=missing,
        draws=2000,
    ).ate()
    lower, upper = found.interval()
    assert found.mean == pytest.approx(estimate, abs=0.0015)
    assert found.sd == pytest.approx(error, rel=0.15)
    assert (upper - lower) / 2 == pytest.approx(student.ppf(0.975, 16) * error, rel=0.1)
