"""False alarms, power and coverage of the stages of an effect.

    python -m tests.benchmarks.stage_coverage out.jsonl --sets 300

Each table has 2,000 rows and eight confounders. A stage's truth is the mean effect among those in
a large fresh sample who meet its rule.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from stagewidgets.data.new_rows import code_predecessors
from stagewidgets.inference.effect_stages.confounders import code_new_rows

from . import coverage

ROWS, CLUSTER_ROWS, POPULATION = 2000, 40, 40_000
CONFOUNDERS = ["age", "weight", "dose", "income", "sex", "smoker", "grade", "region"]
PROFILES_EVERY = 10  # data sets, as `cate` is dearer than the stages


def people(rng, rows, clustered):
    """In clusters, income and region belong to the cluster."""
    ward = np.arange(rows) // (CLUSTER_ROWS if clustered else 1)
    age, smoker = rng.normal(50, 12, rows), rng.random(rows) < 0.4
    return pd.DataFrame(
        {
            "age": age,
            "weight": 70 + 0.3 * (age - 50) + rng.normal(0, 12, rows),
            "dose": rng.gamma(2 + smoker, 5),
            "income": rng.lognormal(3.4, 0.5, rows)[ward],
            "sex": rng.integers(2, size=rows),
            "smoker": smoker * 1,
            "grade": rng.integers(1, 6, rows),
            "region": rng.choice(list("ABCD"), rows)[ward],
            "ward": ward,
        }
    )


def same(x):
    return np.full(len(x), 0.3)


def one_rule(x):
    return 0.1 + 0.7 * ((x["age"] >= 47) & (x["sex"] == 1))


def three_stages(x):
    return np.where(x["smoker"] == 1, np.where(x["weight"] >= 72, 0.8, 0.3), 0.0)


def smooth(x):
    return 0.8 * expit((x["age"] - 50) / 8 + (x["dose"] - 12) / 12)


@dataclass(frozen=True)
class Design:
    """`effect` is in noise sds; for a binary outcome, in 40 points of risk."""

    name: str
    effect: object
    binary: bool = False
    weak_overlap: bool = False
    clustered: bool = False  # wards share noise, and are treated whole if the outcome is numeric
    weighted: bool = False
    skewed: bool = False
    modifiers: tuple = ()

    @property
    def __name__(self):
        return self.name

    def effects(self, x):
        return np.asarray(self.effect(x)) * (0.4 if self.binary else 1)

    def __call__(self, seed):
        rng = np.random.default_rng(seed)
        x = people(rng, ROWS * (2 if self.weighted else 1), self.clustered)
        options = {"clusters": "ward"} if self.clustered else {}
        if self.weighted:
            kept = np.where(x["age"] >= 55, 0.9, 0.3)
            x, options["weights"] = x.assign(w=1 / kept)[rng.random(len(x)) < kept], "w"
        age, income = (x["age"] - 50) / 12, 2 * (np.log(x["income"]) - 3.4)
        risk = 1.3 * age + 0.6 * x["smoker"] + 0.4 * income + 0.3 * (x["weight"] > 80)
        pull = (0.5 * age + 0.5 * x["smoker"] + 0.3 * income) * (2.7 if self.weak_overlap else 1)
        ward_noise, ward_luck = rng.normal(size=len(x) * 4), rng.random(len(x) * 4)
        t = rng.random(len(x)) < expit(pull - 0.5)
        shared = 0.3 * ward_noise[x["ward"]] * self.clustered
        if self.binary:  # the baseline risk runs from under 3% to over 55%
            y = rng.random(len(x)) < 0.01 + 0.65 * expit(
                1.3 * risk - 1.2 + 2 * shared
            ) + t * self.effects(x)
        else:
            t = ward_luck[x["ward"]] < expit(0.5 * income) if self.clustered else t
            noise = rng.normal(size=len(x))
            if self.skewed:
                noise = (np.exp(noise) - np.exp(0.5)) / 2.16 * np.exp(0.5 * age - 0.25)
            y = risk + t * self.effects(x) + shared + noise
        question = {"treatment": "t", "outcome": "y", "confounders": CONFOUNDERS}
        return Case(x.assign(t=t * 1, y=y * 1), question | options, np.nan, design=self)


@dataclass(frozen=True)
class Case(coverage.Case):
    design: Design = None


RULE = {"effect": one_rule, "modifiers": ("age", "sex")}
DESIGNS = [
    Design("same, binary", same, binary=True),
    Design("same, skewed", same, skewed=True),
    Design("same, binary, weak overlap", same, binary=True, weak_overlap=True),
    Design("same, clusters, weights", same, clustered=True, weighted=True),
    Design("rule, binary", **RULE, binary=True),
    Design("three stages", three_stages, modifiers=("smoker", "weight")),
    Design("smooth", smooth, modifiers=("age",)),
    Design("rule, weak overlap", **RULE, weak_overlap=True),
    Design("rule, binary, clusters, weights", **RULE, binary=True, clustered=True, weighted=True),
]


@cache
def population():
    return people(np.random.default_rng(0), POPULATION, False)[CONFOUNDERS]


def true_effects(stages, design):
    """This is the `stage` of `predict`, without the cost of the finer model."""
    query, rows = stages._query, population()
    table = query.overall.spec.table
    levels = code_predecessors(table, rows, len(CONFOUNDERS), "error")
    stage = query.stage_of(code_new_rows(table, query.confounders, rows, levels))
    return np.bincount(stage, design.effects(rows)) / np.bincount(stage)


def profile_coverage(post, case):
    """The share of rows whose profile's interval holds the mean true effect of its rows."""
    table, found = case.table, post.cate().summary()
    profile = post._spec.counts.context_of_cell[len(CONFOUNDERS)][post._spec.table.records.cell]
    truth = pd.Series(case.design.effects(table)).groupby(profile[post._spec.table.origin.record])
    holds = (found["lower"].to_numpy() <= truth.mean()) & (
        truth.mean() <= found["upper"].to_numpy()
    )
    return np.average(holds, weights=truth.size())


def measure(case, seed):
    post, design = coverage.fitted(case, seed), case.design
    stages = post.effect_stages()
    rules, truth = stages.rules(), true_effects(stages, design)
    named = {word for rule in rules["rule"] for word in rule.replace("(", "").split()}
    found = {
        "probability": stages.probability,
        "stages": len(rules),
        "covered": int(((rules["lower"] <= truth) & (truth <= rules["upper"])).sum()),
        "named": named >= set(design.modifiers),
        "z": ((rules["mean"] - truth) / rules["sd"]).round(2).tolist(),
        "flagged": int(rules["empty_arm"].sum()),
    }
    if design is DESIGNS[0]:
        found["confirmed"] = bool(stages.check().gap()["lower"] > 0)
    if seed % PROFILES_EVERY == 0:
        found["profiles"] = profile_coverage(post, case)
    return found


def summarise(results):
    def of(own):
        split = own[own["stages"] > 1]
        return {
            "sets": len(own),
            "over 0.5": (own["probability"] > 0.5).mean(),
            "over 0.9": (own["probability"] > 0.9).mean(),
            "names the modifiers": (own["named"] & (own["stages"] > 1)).mean(),
            "stages shown": own["stages"].sum(),
            "covered": own["covered"].sum() / own["stages"].sum(),
            "where split": split["covered"].sum() / max(split["stages"].sum(), 1),
            "profiles covered": own["profiles"].mean(),
            "check confirms": own["confirmed"].astype(float).mean(),
            "seconds": own["seconds"].mean(),
        }

    rows = {name: of(own) for name, own in results.groupby("design", sort=False)}
    return pd.DataFrame.from_dict(rows | {"all": of(results)}, orient="index")


if __name__ == "__main__":
    coverage.main(DESIGNS, measure=measure, summarise=summarise)
