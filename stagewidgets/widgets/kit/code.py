"""Python source that reproduces a result. Users' text enters it only through `repr`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...model.prior import Prior
from ...workflow.posterior import Posterior

_LINE = 88


def call(function: str, *arguments: Any, **options: Any) -> str:
    """Write a call on one line."""
    return f"{function}({', '.join([*map(repr, arguments), *_keywords(options)])})"


def _keywords(options: Mapping[str, Any]) -> list[str]:
    return [
        f"{name}={'sw.' * isinstance(value, Prior)}{value!r}"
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


@dataclass(frozen=True, eq=False)
class Recipe:
    """How an analysis was reached: its source, then any bands, then `prepare`'s arguments."""

    source: str
    opened: Posterior | None = None  # set when the source is a posterior, not a table
    bands: Mapping[Any, Any] = field(default_factory=dict)
    choices: Mapping[str, Any] = field(default_factory=dict)

    def code(self, post: Posterior, resumed: bool = False) -> str:
        """Write the program that gives `post`, which may be the opened one sampled further."""
        settings = post.settings
        settings["rng"] = settings.pop("seed")
        lines = ["import stagewidgets as sw", ""]
        if self.source in ("data", "post"):
            lines.append(f"# `{self.source}` is what you gave to the widget.")
        else:
            lines.append(f"{'data' if self.opened is None else 'post'} = {self.source}")
        if self.opened is None:
            table = "table" if self.bands else "data"
            lines += ["table = data.copy()"] * bool(self.bands)
            lines += [f"table[{k!r}] = sw.band(data[{k!r}], {v!r})" for k, v in self.bands.items()]
            options = _keywords({**self.choices, "prior": post.prior, **settings})
            lines.append(_long_call("post = sw.fit", table, *options))
        elif not resumed:
            lines.append(f"analysis = sw.Analysis.of(post).with_prior(sw.{post.prior!r})")
            lines.append(_long_call("post = analysis.start", *_keywords(settings)) + ".finish()")
        elif more := settings["draws"] - self.opened.settings["draws"]:
            lines.append(f"post = post.sample_more({more})")
        return "\n".join(lines) + "\n"
