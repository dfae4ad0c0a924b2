"""Print the benchmarks as Markdown. Name some to run only those."""

import platform
import sys
import warnings

import stagewidgets as sw
from stagewidgets.base.jit import available_threads

from . import (
    contradictions,
    figures,
    knowledge,
    learners,
    mixing,
    outcomes,
    rules,
    samplers,
    stage_speed,
    studio,
    wide,
    workflow,
)

BENCHMARKS = [
    wide.real_tables,
    wide.imputed_table,
    learners.against_rivals,
    learners.against_bart,
    learners.weight_gain,
    wide.long_tables,
    stage_speed.effect_stages,
    outcomes.outcome_speed,
    rules.rule_posterior,
    figures.reports,
    figures.wide_drawings,
    knowledge.order_search,
    samplers.cesarean,
    workflow.pipeline,
    samplers.sweeps,
    samplers.threads,
    workflow.salso,
    workflow.counting,
    workflow.start_up,
    workflow.large,
    samplers.cegpy,
    studio.first_draws,
    studio.studio,
    rules.recovery,
    rules.idle,
    contradictions.contradiction_rates,
    rules.log_loss,
    rules.which_prior,
    mixing.mixing,
]
by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
if unknown := set(sys.argv[1:]) - set(by_name):
    sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(by_name)}.")

warnings.simplefilter("ignore", sw.StagewidgetsWarning)
print(f"{platform.machine()}, {available_threads()} cores, Python {platform.python_version()}\n")
print("| work | measured | target |\n|---|---|---|")
for name in sys.argv[1:] or by_name:
    by_name[name]()
