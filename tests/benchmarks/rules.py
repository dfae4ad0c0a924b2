"""The rule prior: its speed, what it recovers, and how it predicts beside its rivals."""

import numpy as np
import pandas as pd
from scipy.special import rel_entr

import stagewidgets as sw
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem

from ..rules import designs
from .common import binary_table, report, timed

DEMOGRAPHY = ["age", "sex", "race", "education"]
NHEFS = [*DEMOGRAPHY, "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]


def fit_last(table, prior=None, **options):
    options = {"draws": 250, "tune": 250, "chains": 2, "rng": 0, "progress": False} | options
    return sw.fit(table, prior=prior or sw.RulePrior(), learn=[table.columns[-1]], **options)


def raw_nhefs():
    from causaldata import nhefs_complete

    return nhefs_complete.load_pandas().data


def rule_posterior():
    table = binary_table(14, 100_000)
    cells = table.value_counts().unstack(fill_value=0)
    problem = RuleProblem(cells.index.to_frame().to_numpy(), np.full(14, 2), cells.to_numpy())
    assert not RulePosterior(problem).limited
    work = "14 binary predecessors, 100,000 rows"
    report(f"rule posterior, {work}", f"{timed(lambda: RulePosterior(problem), 3):.2f} s", "3 s")
    seconds = timed(lambda: fit_last(table, draws=1000, chains=4), 3)
    report(f"table to 4,000 rule trees, {work}", f"{seconds:.2f} s")

    def read(post):
        post.rules(), post.independences(), post.credible_ball().summary()
        post.point_estimate().dependences()

    question = {"treatment": "qsmk", "outcome": "death", "confounders": NHEFS}
    posts = [sw.fit(raw_nhefs(), **question, rng=0, progress=False) for _ in range(4)]
    seconds = timed(lambda: read(posts.pop()), 3)
    report("NHEFS: rules, independences, ball and DAG", f"{seconds:.2f} s", "2 s")


def recovery():
    scores = []
    for seed in range(20):
        table, risks = designs.simulate(designs.five_rules, 9, 5000, seed)
        stages = fit_last(table).point_estimate().stages("y")
        scores.append(
            sw.partitions.adjusted_rand_index(stages, np.unique(risks, return_inverse=True)[1])
        )
    figure = f"{np.sum(np.greater(scores, 0.9))} of 20; the least {min(scores):.2f}"
    report("five rules, 512 contexts, 5,000 rows: adjusted Rand above 0.9", figure, "18 of 20")


def idle():
    for name, rule in [("conjunction", np.bitwise_and), ("exclusive-or", np.bitwise_xor)]:
        found = 0
        for seed in range(20):
            rng = np.random.default_rng(seed)
            codes, active = rng.integers(2, size=(5000, 63)), rng.choice(63, 3, replace=False)
            events = rng.binomial(1, 0.2 + 0.3 * rule.reduce(codes[:, active], axis=1))
            shares = fit_last(pd.DataFrame(codes).assign(y=events)).relevance()["share"]
            found += set(shares.index[shares > 0.1]) == set(active)
        work = f"a three-way {name} among 60 idle, 5,000 rows: it alone has relevance above 0.1"
        report(work, f"{found} of 20")


def nhefs_losses(data, confounders):
    """Ten-fold losses of rules, and of regression on the same bands and on raw values."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import StratifiedKFold

    death, names = data["death"].to_numpy(int), [*confounders, "qsmk"]
    risks = np.empty((3, len(data)))
    for train, test in StratifiedKFold(10, shuffle=True, random_state=0).split(data, death):
        post = fit_last(data.iloc[train][[*names, "death"]], continuous="auto", draws=1)
        risks[0, test] = post.predict(data.iloc[test][names]).iloc[:, 1]
        bands = {name: np.digitize(data[name], cuts) for name, cuts in post.continuous.items()}
        scaled = {name: (data[name] - data[name].mean()) / data[name].std() for name in bands}
        banded = pd.get_dummies(data[names].assign(**bands), columns=names)
        whole = pd.get_dummies(
            data[names].assign(**scaled), columns=sorted(set(names) - set(bands))
        )
        for row, features in enumerate([banded, whole], 1):
            model = LogisticRegression(max_iter=1000).fit(features.iloc[train], death[train])
            risks[row, test] = model.predict_proba(features.iloc[test])[:, 1]
    return -np.log(np.where(death, risks, 1 - risks)).mean(axis=1)


def log_loss():
    for count, name in enumerate(NHEFS, 1):
        rules, banded, whole = nhefs_losses(raw_nhefs(), NHEFS[:count])
        figure = f"rules {rules:.4f}; regression on bands {banded:.4f}, on raw values {whole:.4f}"
        report(f"NHEFS log loss, confounder {count}: {name}", figure, "within 0.01")


def which_prior():
    """Means over ten data sets of 2,000 rows: log loss above the truth's, and adjusted Rand."""
    for design in (designs.five_rules, designs.additive, designs.three_scattered):
        for predecessors in (4, 6, 9):
            figures = np.zeros((2, 2))
            for seed in range(10):
                table, risks = designs.simulate(design, predecessors, 2000, seed)
                truth = np.unique(risks.round(9), return_inverse=True)[1]
                for row, prior in enumerate([sw.Prior(), sw.RulePrior()]):
                    post = fit_last(table, prior)
                    predicted = post.predict(post.contexts("y"))
                    excess = rel_entr(np.c_[1 - risks, risks], predicted.to_numpy()).sum(axis=1)
                    rand = sw.partitions.adjusted_rand_index(
                        post.point_estimate().stages("y"), truth
                    )
                    figures[row] += np.array([excess.mean(), rand]) / 10
            paper, rules = (f"{excess:.4f}, {rand:.2f}" for excess, rand in figures)
            work = f"{design.__name__.replace('_', ' ')}, {2**predecessors} contexts"
            report(f"{work}: excess log loss, adjusted Rand", f"paper {paper}; rules {rules}")
