"""The ``stagewidgets`` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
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
    "na_values",
)
_PRIOR = ("kappa", "xi", "a", "covariate_form")
_DESIGN = ("treatment", "outcome", "treated", "control", "event", "counts", "missing", "contexts")
_SAMPLING = ("method", "draws", "tune", "thin", "chains", "rng")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "stagewidgets", description="Causal effects from categorical data with staged trees."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = commands.add_parser("report", help="fit a table and write one HTML page")
    report.set_defaults(run=_report)
    report.add_argument("file", type=Path, help="a table, or a saved posterior")
    report.add_argument("-o", "--output", type=Path, help="default: FILE's name with .html, here")
    report.add_argument("--save", type=Path, help="also save the posterior to this file")
    report.add_argument("--title")
    model = report.add_argument_group("the question")
    model.add_argument("--order", nargs="+", help="columns, causes first, by spaces or commas")
    model.add_argument("--learn", nargs="+", help="the variables to stage")
    for name in ("treatment", "outcome", "counts"):
        model.add_argument(f"--{name}", metavar="COLUMN")
    for name in ("treated", "control", "event"):
        model.add_argument(f"--{name}", metavar="LEVEL")
    model.add_argument("--missing", choices=["drop", "category", "error"])
    model.add_argument("--contexts", choices=["all", "observed"])
    prior = report.add_argument_group("the prior and the sampler")
    for name in ("kappa", "xi", "a"):
        prior.add_argument(f"--{name}", type=float)
    prior.add_argument("--covariate", action="append", metavar="COLUMN[=WEIGHT]", default=[])
    prior.add_argument("--covariate-form", choices=["pooled", "pairwise"])
    prior.add_argument("--method", choices=["auto", "exact", "mcmc"])
    for name in ("draws", "tune", "thin", "chains"):
        prior.add_argument(f"--{name}", type=int)
    prior.add_argument("--seed", type=int, dest="rng", metavar="SEED")

    studio = commands.add_parser("studio", help="open the Studio in a browser")
    studio.set_defaults(run=_studio)
    studio.add_argument("file", type=Path, nargs="?", help="default: built-in data")
    studio.add_argument("--port", type=int, default=8866)
    studio.add_argument("--no-browser", action="store_true", help="only print the address")
    studio.add_argument("--theme", choices=["light", "dark"], default="light")

    for command in (report, studio):
        reading = command.add_argument_group("reading the file; each is guessed by default")
        for name in ("format", "encoding", "sep", "decimal"):
            reading.add_argument(f"--{name}")
        reading.add_argument("--sheet", type=lambda text: int(text) if text.isdecimal() else text)
        for name in ("skip-rows", "skip-footer"):
            reading.add_argument(f"--{name}", type=int)
        reading.add_argument("--header", action=argparse.BooleanOptionalAction)
        reading.add_argument("--na-values", nargs="*", help="give none to keep NA as a level")
    return parser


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


def _fit(arguments: argparse.Namespace) -> Any:
    from .data.reading import read_quietly
    from .errors import warn
    from .model.prior import Prior
    from .workflow.analysis import prepare_frame

    frame, notices = read_quietly(arguments.file, **_given(arguments, _READING))
    columns = [str(name) for name in frame.columns]
    covariates = dict(_covariate(word, columns) for word in arguments.covariate)
    analysis = prepare_frame(
        frame,
        notices,
        _columns(arguments.order, columns),
        prior=Prior(covariates=covariates, **_given(arguments, _PRIOR)),
        learn=_columns(arguments.learn, columns),
        **_given(arguments, (*_DESIGN, "na_values")),
    )
    if analysis.treatment is not None:
        analysis.require_contrast()
    post = analysis.start(**_given(arguments, _SAMPLING)).finish()
    warn(post.warnings)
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
        if (
            _given(arguments, ("order", "learn", *_DESIGN, *_PRIOR, *_SAMPLING))
            or arguments.covariate
        ):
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
    from .widgets.server import serve

    reading = _given(arguments, _READING)
    serve(arguments.file, reading, arguments.port, not arguments.no_browser, arguments.theme)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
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
