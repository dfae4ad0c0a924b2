"""Python source that reproduces a result. Users' text enters it only through `repr`."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...base.notes import Note
from ...data.bands import band
from ...data.recoding import recode
from ...model.prior import Prior
from ...model.rule_prior import RulePrior
from ...results.facts import specification
from ...workflow.posterior import Posterior

_LINE = 88


def call(function: str, *arguments: Any, **options: Any) -> str:
    """Write a call on one line."""
    return f"{function}({', '.join([*map(repr, arguments), *_keywords(options)])})"


def has_stages(post: Posterior) -> bool:
    """Say whether there are people to divide into stages of the effect."""
    return bool(post.confounders) and not specification(post).prior_only


def _keywords(options: Mapping[str, Any]) -> list[str]:
    return [
        f"{name}={'sw.' * isinstance(value, Prior | RulePrior)}{value!r}"
        for name, value in options.items()
        if value is not None
    ]


def _long_call(function: str, *parts: str) -> str:
    line = f"{function}({', '.join(parts)})"
    return (
        line
        if len(line) <= _LINE
        else "\n".join([f"{function}(", *(f"    {p}," for p in parts), ")"])
    )


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [f"# {line}" for line in textwrap.wrap(printable, _LINE - 2)]


@dataclass(frozen=True)
class Recipe:
    """How an analysis is reached: its source, changes to columns, then `prepare`'s arguments."""

    source: str
    token: object = None  # tells apart tables that have one name
    opened: Posterior | None = None  # set when the source is a posterior, not a table
    recodes: Mapping[Any, Mapping[Any, Any]] = field(default_factory=dict)
    bands: Mapping[Any, Any] = field(default_factory=dict)
    names: Mapping[Any, Any] = field(default_factory=dict)
    choices: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()  # on how the choices were made

    def table(self, data: pd.DataFrame) -> pd.DataFrame:
        """Make the changes to columns that `code` writes out."""
        table = data.copy(deep=False)
        for name, changes in self.recodes.items():
            table[name] = recode(table[name], changes, na_values=self.choices.get("na_values"))
        for name, cuts in self.bands.items():
            table[name] = band(table[name], cuts)
        return table.rename(columns=self.names) if self.names else table

    def code(
        self,
        post: Posterior,
        resumed: bool,
        asked: Mapping[str, Any],
        view: Mapping[str, Any],
        staging: Mapping[str, Any],
    ) -> str:
        """Write the program that gives `post`, and the effect `asked`, also in another `view`.

        If `resumed`, `post` is the opened posterior, perhaps sampled further. `staging` has
        the options of the effect's stages.
        """
        settings = post.settings
        settings["rng"] = settings.pop("seed")
        lines = ["import stagewidgets as sw", ""]
        if self.source in ("data", "post"):
            lines.append(f"# `{self.source}` is what you gave to the widget.")
        else:
            lines.append(f"{'data' if self.opened is None else 'post'} = {self.source}")
        if self.opened is None:
            lines += (changes := self._changes())
            lines += [line for note in self.notes for line in _comment(note.text)]
            options = _keywords({**self.choices, "prior": post.prior, **settings})
            lines.append(_long_call("post = sw.fit", "table" if changes else "data", *options))
        elif not resumed:
            lines.append(f"analysis = sw.Analysis.of(post).with_prior(sw.{post.prior!r})")
            lines.append(_long_call("post = analysis.start", *_keywords(settings)) + ".finish()")
        elif more := settings["draws"] - self.opened.settings["draws"]:
            lines.append(f"post = post.sample_more({more})")
        if post.contrast is not None or asked:
            lines += [
                _long_call("effect = post.ate", *_keywords(asked)),
                "print(effect.sentence())",
            ]
            if view:
                options = _keywords({**asked, **view, "prob": None})
                lines.append(_long_call("explored = post.ate", *options))
                lines.append(f"print({call('explored.sentence', prob=view.get('prob'))})")
            if has_stages(post):
                options = _keywords({**asked, "population": None, **staging})
                lines.append(_long_call("stages = post.effect_stages", *options))
                lines += ["print(stages.sentence())", "print(stages.rules())"]
        return "\n".join(lines) + "\n"

    def _changes(self) -> list[str]:
        markers = _keywords({"na_values": self.choices.get("na_values")})
        lines = [
            _long_call(f"table[{name!r}] = sw.recode", f"table[{name!r}]", repr(changes), *markers)
            for name, changes in self.recodes.items()
        ]
        lines += [f"table[{k!r}] = sw.band(table[{k!r}], {v!r})" for k, v in self.bands.items()]
        if self.names:
            pairs = [f"    {old!r}: {new!r}," for old, new in self.names.items()]
            lines += ["names = {", *pairs, "}", "table = table.rename(columns=names)"]
        return ["table = data.copy()", *lines] if lines else []
