"""Measured outcomes and times to an event: a study of coverage, and their speed."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.support import data_folder

from . import coverage
from .common import in_new_process, report

CONFOUNDERS = ["age", "score", "smoker", "site"]
HORIZON = 1000
# For each design: the scale of the censoring's hazard, and whether another event competes.
# The scales censor 20%, 60% and 20% of the rows before the horizon.
TIMED = {
    "censored_20": (0.24, False),
    "censored_60": (1.12, False),
    "competing": (0.29, True),
}
MEASURED = ("normal", "heavy_tailed", "zero_inflated", "count")


def people(rng, rows):
    """Confounders, a treatment that the frail get more often, and a frailty that is not linear."""
    age, score = rng.uniform(-1.7, 1.7, rows), rng.normal(size=rows)
    smoker, site = (rng.random(rows) < expit(0.5 * score - 0.5)) * 1, rng.integers(3, size=rows)
    odds = 0.6 * age + 0.5 * np.tanh(score) + 0.5 * smoker + 0.3 * (site == 2) - 0.6
    frailty = 0.45 * age + 0.15 * (age**2 - 1) + 0.3 * score + 0.3 * smoker * (1 + 0.5 * age)
    frame = pd.DataFrame(
        {
            "age": 55 + 12 * age,
            "score": score,
            "smoker": smoker,
            "site": np.array(list("abc"))[site],
            "t": (rng.random(rows) < expit(odds)) * 1,
        }
    )
    return frame, frailty + 0.2 * (site == 2) - 0.2


def measured(design, rng, frailty, t):
    """Outcomes, and their expected values."""
    rows = len(frailty)
    if design in ("normal", "heavy_tailed"):
        mean = 2 * frailty + t * (1 + 0.5 * frailty)
        return mean + (
            rng.normal(size=rows) if design == "normal" else rng.standard_t(3, rows)
        ), mean
    if design == "zero_inflated":  # costs: about half are 0, and the rest log-normal
        chance, typical = expit(frailty + 0.4 * t - 0.2), 1000 * np.exp(0.5 * frailty + 0.2 * t)
        cost = (rng.random(rows) < chance) * typical * rng.lognormal(0, 1, rows)
        return cost, chance * typical * np.exp(0.5)
    mean = 3 * np.exp(0.6 * frailty - 0.3 * t)
    return rng.negative_binomial(2, 2 / (2 + mean)), mean


def waited(design, rng, frailty, t):
    """Days to the first event, and its kind. Log-logistic times have no proportional hazards."""
    days = HORIZON * np.exp(0.2 - frailty + 0.45 * t + 0.7 * rng.logistic(size=len(frailty)))
    other = HORIZON * rng.exponential(size=len(frailty)) / (0.35 * np.exp(0.5 * frailty + 0.3 * t))
    if not TIMED[design][1]:
        other[:] = np.inf
    return np.minimum(days, other), np.where(days < other, "relapse", "death")


def table(design, rng, rows=1000):
    """One data set, and the arguments of `fit` that go with it."""
    frame, frailty = people(rng, rows)
    t, question = frame["t"].to_numpy(), {"treatment": "t", "outcome": "y"}
    question["confounders"] = CONFOUNDERS
    if design in MEASURED:
        return frame.assign(y=measured(design, rng, frailty, t)[0]), question
    days, ending = waited(design, rng, frailty, t)
    # The frail and the treated are lost sooner, so Kaplan and Meier's curves are too low.
    lost = (
        HORIZON * rng.exponential(size=rows) / (TIMED[design][0] * np.exp(0.6 * frailty + 0.3 * t))
    )
    frame["days"] = np.ceil(np.minimum(days, lost))
    frame["y"] = np.where(np.ceil(days) <= np.ceil(lost), ending, "censored")
    timed = {"time": "days", "horizon": HORIZON, "censored": "censored", "event": "relapse"}
    return frame, question | timed


@cache
def truth(design, rows=4_000_000):
    """The effect in the population, by giving the same people and luck both arms."""
    frailty, means = people(np.random.default_rng(0), rows)[1], []
    for t in (1, 0):
        if design in MEASURED:
            means.append(measured(design, np.random.default_rng(1), frailty, t)[1].mean())
        else:
            days, ending = waited(design, np.random.default_rng(1), frailty, t)
            means.append(np.mean((days <= HORIZON) & (ending == "relapse")))
    return float(means[0] - means[1])


_TIMING = """
import io, resource, time
import numpy as np, pandas as pd, stagewidgets as sw
from matplotlib.figure import Figure
from tests.benchmarks import outcomes
{setup}
for _ in range({runs}):
    start = time.process_time()
    post = sw.fit(frame, **question, rng=0, threads=1, progress=False)
    {work}
    print(time.process_time() - start)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""


def outcome_speed():
    """CPU time on one thread, from table to answer: the first in a process, and the next."""
    drawn = "post.plot.curves(ax=Figure()).figure.savefig(io.BytesIO())"
    nhefs = """frame = sw.datasets.nhefs(raw=True)
question = frame.attrs["question"] | {"outcome": "wt82_71"}"""
    rotterdam = f"""frame = pd.read_csv({str(data_folder() / "rotterdam.csv.gz")!r})
question = dict(treatment="hormon", outcome="death", time="dtime", horizon=1826)
question["confounders"] = "age meno size grade nodes pgr er chemo".split()"""
    long = 'frame, question = outcomes.table("competing", np.random.default_rng(0), 10**6)'
    for name, setup, work, runs, target in [
        ("NHEFS, weight gain", nhefs, "post.ate().sentence()", 2, "2 s"),
        ("Rotterdam, curves", rotterdam, drawn, 2, "5 s"),
        ("a million times to an event", long, "post.ate().sentence()", 1, "60 s, 2 GB"),
    ]:
        printed = in_new_process(_TIMING.format(setup=setup, work=work, runs=runs))[1].stdout
        *seconds, memory = map(float, printed.split())
        report(
            name, ", then ".join(f"{each:.1f} s" for each in seconds) + f"; {memory:.1f} GB", target
        )


def study(design):
    def case(seed):
        return coverage.Case(*table(design, np.random.default_rng(seed)), truth(design))

    case.__name__ = design
    return case


if __name__ == "__main__":
    coverage.main([study(design) for design in (*MEASURED, *TIMED)])
