"""The time that the stages of an effect add to the answer, beside a causal forest's."""

import time
from importlib.util import find_spec

import numpy as np

import stagewidgets as sw
from tests.support import data_folder

from .common import report
from .coverage import Case, fitted
from .individual_effects import LEAF_SIZES, as_numbers, causal_forest, residuals_by_row
from .wide import long_table

FEW_TREES = 4  # of the forest's 200, on the long table


def cpu_seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def tables():
    nhefs = sw.datasets.nhefs(raw=True)
    yield "NHEFS", nhefs, nhefs.attrs["question"], "1 s"
    heart = sw.read_table(data_folder() / "heart_catheter.csv.gz")
    roles = {"treatment": "RHC", "outcome": "survival30"}
    roles["confounders"] = [name for name in heart if name not in roles.values()]
    yield "the heart catheter table", heart, roles, "5 s"
    yield "a million rows, 20 confounders", *long_table(1_000_000), "20 s"


def effect_stages():
    warm, question = long_table(2000)
    warm["y"] |= warm["t"] & (warm["b0"] == 1)
    fitted(Case(warm, question, np.nan), 0).effect_stages().sentence()
    for name, table, question, target in tables():
        post = fitted(Case(table, question, np.nan), 0)
        post.ate().sentence()
        seconds = cpu_seconds(lambda post=post: post.effect_stages().sentence())
        figure = f"{seconds:.2f} CPU s for {len(post.effect_stages())} stages"
        if find_spec("econml"):
            causal_forest(np.eye(8), np.arange(8.0), np.arange(8.0), 1, 4)
            given = as_numbers(table[question["confounders"]]), *residuals_by_row(post)
            trees = FEW_TREES if len(table) > 10**5 else 200
            seconds = cpu_seconds(lambda g=given, k=trees: causal_forest(*g, LEAF_SIZES[-1], k))
            figure += f"; econml's forest of {trees} trees, {seconds:.2f} s"
        report(f"{name}: `effect_stages()` after the answer", figure, target)
