"""The ``stagewidgets`` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ._version import __version__
from .errors import StagewidgetsError, StagewidgetsWarning

_READING = (
    "format",
    "sheet",
    "encoding",
    "sep",
    "decimal",
    "skip_rows",
    "skip_footer",
    "header",
    "header_rows",
    "na_values",
)
_PRIOR = ("kappa", "xi", "a", "covariate_form")
_DESIGN = {
    "weights": "survey or sampling weights",
    "clusters": "what was sampled or treated as a whole",
    "strata": "the survey's strata",
    "time": "the time to the event, or to the end of follow-up",
}
_QUESTION = (
    *("treatment", "outcome", "treated", "control", "event", "counts", "missing", "contexts"),
    *(*_DESIGN, "horizon", "censored"),
)
_RULE_PRIOR = ("split", "a", "min_rows", "max_depth")
_COLUMNS = ("order", "confounders", "continuous", "learn")
_SAMPLING = ("method", "draws", "tune", "thin", "chains", "rng")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "stagewidgets", description="Causal effects from tables, with staged trees."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = commands.add_parser("report", help="fit a table and write one HTML page")
    report.set_defaults(run=_report)
    file = report.add_argument("file", type=Path, help="a table, or a saved posterior")
    file.required = False  # --event may have taken it: see _parse
    report.add_argument("-o", "--output", type=Path, help="default: FILE's name with .html, here")
    report.add_argument("--save", type=Path, help="also save the posterior to this file")
    report.add_argument("--title")
    model = report.add_argument_group("the question")
    model.add_argument("--confounders", nargs="*", help="columns to adjust for, of any type")
    model.add_argument("--continuous", nargs="*", help="default: numbers with over 10 values")
    model.add_argument("--order", nargs="+", help="or all columns, causes first")
    model.add_argument("--learn", nargs="+", help="the variables to stage")
    for name in ("treatment", "outcome", "counts"):
        model.add_argument(f"--{name}", metavar="COLUMN")
    for name in ("treated", "control"):
        model.add_argument(f"--{name}", metavar="LEVEL")
    model.add_argument("--event", nargs="+", metavar="LEVEL", help="any of these levels")
    model.add_argument("--contexts", choices=["all", "observed"])
    rows = report.add_argument_group("how the rows were collected")
    rows.add_argument(
        "--missing",
        choices=["drop", "model", "category", "error"],
        help="default: drop; model uses every row that has a treatment",
    )
    for name, meaning in _DESIGN.items():
        rows.add_argument(f"--{name}", metavar="COLUMN", help=meaning)
    rows.add_argument("--horizon", type=float, help="give the risk by this time")
    rows.add_argument("--censored", metavar="LEVEL", help="the outcome when no event was seen")
    prior = report.add_argument_group("the prior and the sampler")
    prior.add_argument("--prior", choices=["paper", "rules"], help="default: by the table's size")
    for name in ("kappa", "xi", "a", "split"):
        prior.add_argument(f"--{name}", type=float)
    for name in ("min-rows", "max-depth"):
        prior.add_argument(f"--{name}", type=int)
    prior.add_argument("--covariate", action="append", metavar="COLUMN[=WEIGHT]", default=[])
    prior.add_argument("--covariate-form", choices=["pooled", "pairwise"])
    prior.add_argument("--method", choices=["auto", "exact", "mcmc"])
    for name in ("draws", "tune", "thin", "chains"):
        prior.add_argument(f"--{name}", type=int)
    prior.add_argument("--seed", type=int, dest="rng", metavar="SEED")

    studio = commands.add_parser("studio", help="open the Studio in a browser")
    studio.set_defaults(run=_studio)
    studio.add_argument("file", type=Path, nargs="?", help="default: built-in data")
    studio.add_argument("--theme", choices=["light", "dark"], default="light")

    talk = commands.add_parser("talk", help="present a notebook as slides with live widgets")
    talk.set_defaults(run=_talk)
    talk.add_argument("notebook", type=Path, nargs="?", help="default: a talk on kidney stones")
    talk.add_argument("--copy", type=Path, metavar="NEW", help="only write a copy to edit")

    for command in (studio, talk):
        command.add_argument("--port", type=int, default=8866)
        command.add_argument("--no-browser", action="store_true", help="only print the address")
    for command in (report, studio):
        reading = command.add_argument_group("reading the file; each is guessed by default")
        for name in ("format", "encoding", "sep", "decimal"):
            reading.add_argument(f"--{name}")
        reading.add_argument("--sheet", type=lambda text: int(text) if text.isdecimal() else text)
        for name in ("skip-rows", "skip-footer", "header-rows"):
            reading.add_argument(f"--{name}", type=int)
        reading.add_argument("--header", action=argparse.BooleanOptionalAction)
        reading.add_argument(
            "--na-values",
            nargs="*",
            help="texts, codes or labels that mean missing; give none to keep NA as a level",
        )
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.run is _report:
        events = arguments.event or []
        if arguments.file is None:
            if len(events) < 2:
                parser.error("the following arguments are required: file")
            arguments.file = Path(events.pop())  # as in: report --event yes data.csv
        arguments.event = events[0] if len(events) == 1 else events or None
    return arguments


def _given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _columns(words: list[str] | None, columns: Sequence[str]) -> list[str] | None:
    """Split on commas, except in a word that is itself a column's name."""
    if words is None:
        return None
    return [
        name for word in words for name in ([word] if word in columns else word.split(",")) if name
    ]


def _covariate(word: str, columns: Sequence[str]) -> tuple[str, float]:
    name, equals, weight = word.rpartition("=")
    if word in columns or not equals:
        return word, 1.0
    try:
        return name, float(weight)
    except ValueError as error:
        raise StagewidgetsError(f"--covariate {word}: the weight must be a number.") from error


def _prior(arguments: argparse.Namespace, columns: Sequence[str]) -> Any:
    """Return the prior that the flags name or imply, or None if they leave it open."""
    from .model.prior import Prior
    from .model.rule_prior import RulePrior

    paper, rules = _given(arguments, _PRIOR), _given(arguments, _RULE_PRIOR)
    if arguments.covariate:
        paper["covariates"] = dict(_covariate(word, columns) for word in arguments.covariate)
    wants_paper = arguments.prior == "paper" or paper.keys() - rules.keys()
    wants_rules = arguments.prior == "rules" or rules.keys() - paper.keys()
    if wants_paper and wants_rules:
        raise StagewidgetsError(
            "--kappa, --xi and --covariate belong to the paper's prior, and --split, --min-rows "
            "and --max-depth to the rule prior. Give the flags of one."
        )
    return RulePrior(**rules) if wants_rules else Prior(**paper) if wants_paper else None


def _fit(arguments: argparse.Namespace) -> Any:
    from .base.notes import news, warn
    from .data.reading import read_quietly
    from .workflow.analysis import prepare_frame

    frame, notices = read_quietly(arguments.file, **_given(arguments, _READING))
    columns = [str(name) for name in frame.columns]
    analysis = prepare_frame(
        frame,
        notices,
        prior=_prior(arguments, columns),
        **{name: _columns(getattr(arguments, name), columns) for name in _COLUMNS},
        **_given(arguments, (*_QUESTION, "na_values")),
    )
    if arguments.a is not None:  # either prior has it
        analysis = analysis.with_prior(replace(analysis.prior, a=arguments.a))
    if analysis.treatment is not None:
        analysis.require_contrast()
    run = analysis.start(**_given(arguments, _SAMPLING))
    warn(run.notes)
    post = run.finish()
    warn(news(post.notes, run.notes))
    return post


def _report(arguments: argparse.Namespace) -> None:
    from .workflow.posterior import load
    from .workflow.storage import is_posterior_file

    output = arguments.output or Path(f"{arguments.file.stem}.html")
    files = [path.resolve() for path in (arguments.file, output, arguments.save) if path]
    if len(set(files)) < len(files):
        raise StagewidgetsError(
            "That would overwrite one file with another. Give each its own name."
        )
    if is_posterior_file(arguments.file):
        settings = (*_COLUMNS, *_QUESTION, "prior", *_PRIOR, *_RULE_PRIOR, *_SAMPLING)
        if _given(arguments, settings) or arguments.covariate:
            raise StagewidgetsError("A saved posterior has its own settings; pass only --output.")
        post = load(arguments.file)
    else:
        post = _fit(arguments)
    if arguments.save:
        post.save(arguments.save)
    post.report(output, title=arguments.title)
    if post.contrast:
        print(post.ate().sentence())
    print(f"Wrote {output}")


def _studio(arguments: argparse.Namespace) -> None:
    from .serving.studio import serve_studio

    reading = _given(arguments, _READING)
    serve_studio(arguments.file, reading, arguments.port, not arguments.no_browser, arguments.theme)


def _talk(arguments: argparse.Namespace) -> None:
    from .serving.talk import copy_talk, serve_talk

    if arguments.copy:
        copy = copy_talk(arguments.notebook, arguments.copy)
        print(f"Wrote {copy}. Edit it in Jupyter, then run: stagewidgets talk {copy}")
    else:
        serve_talk(arguments.notebook, arguments.port, not arguments.no_browser)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a label's letters
    with warnings.catch_warnings():
        warnings.simplefilter("always", StagewidgetsWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        try:
            arguments.run(arguments)
        except (StagewidgetsError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
    return 0
