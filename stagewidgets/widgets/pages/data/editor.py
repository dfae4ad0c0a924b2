"""Choosing the data, the order of the variables and their roles."""

from collections.abc import Hashable, Sequence
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets
from matplotlib.figure import Figure

from ....data.columns import plain_name
from ....data.numbers import band
from ....errors import StagewidgetsError
from ....model.prior import Prior
from ....workflow.analysis import Analysis, prepare_frame
from ....workflow.posterior import Posterior
from ...kit import layout
from ...kit.code import Recipe
from ...kit.panel import Panel, small_picture
from ...kit.views import OrderList
from . import roles
from .sources import Loaded, SourceChooser

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 40
_OVERLAP_ROWS = 16
_CAPTIONS = {"treated": "Treated", "control": "Control", "event": "Event"}


class OrderEditor(Panel):
    """Pick a table, put its variables in order, give them roles, and see what that implies.

    Parameters
    ----------
    data : DataFrame, path or Posterior, optional
        By default the kidney stones.
    order, treatment, outcome, treated, control, event, counts, missing, contexts
        The first choices, as in `fit`. Without any, the editor suggests some.
    covariates : list of column names, optional
        The continuous covariates.
    reading : dict, optional
        Options of `read_table`, for a path.

    Attributes
    ----------
    analysis : Analysis or None
        What is chosen; None while that is impossible, and `problem` says why.
    problem : str
    """

    analysis = traitlets.Instance(Analysis, allow_none=True)
    problem = traitlets.Unicode()

    def __init__(
        self,
        data: Any = None,
        order: Sequence[Hashable] | None = None,
        *,
        treatment: Hashable | None = None,
        outcome: Hashable | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        covariates: Sequence[Hashable] = (),
        counts: Hashable | None = None,
        missing: str = "drop",
        contexts: str = "all",
        reading: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self._source = SourceChooser()
        self._list = OrderList(roles=roles.ROLES, single=roles.SINGLE)
        self._labels = {role: w.Dropdown() for role in _CAPTIONS}
        self._labelled: dict[str, Hashable] = {}
        rules = [
            ("drop the row", "drop"),
            ("a level of their own", "category"),
            ("refuse", "error"),
        ]
        self._missing = w.Dropdown(options=rules)
        self._contexts = w.Dropdown(options=[("all", "all"), ("only those observed", "observed")])
        layout.choose(self._missing, missing, "missing")
        layout.choose(self._contexts, contexts, "contexts")
        self._contrast = layout.strip(
            *(layout.field(_CAPTIONS[r], c, r) for r, c in self._labels.items())
        )
        self._summary, self._preview = layout.text("summary"), layout.text("preview")
        hint = "Put causes first: drag a row, or use its arrows."
        self._choices = layout.column(
            w.HTML(layout.paragraph(hint, "caption")),
            self._list,
            self._contrast,
            layout.strip(
                layout.field("Missing values", self._missing, "missing"),
                layout.field("Profiles in the tree", self._contexts, "contexts"),
            ),
        )
        self._body.children = [
            self._source.box,
            layout.columns(self._choices, self._summary),
            self._preview,
        ]

        self._on(self._choose_example, self._source.examples)
        self._on(lambda: self._load(self._source.reread), *self._source.options.values())
        self._on(self._receive, self._source.upload, trait="message")
        self._on(self._update, self._list, trait="items")
        self._on(self._update, self._missing, self._contexts, *self._labels.values())
        given = {
            "order": order, "treatment": treatment, "outcome": outcome, "treated": treated,
            "control": control, "event": event, "counts": counts,
            "covariates": list(covariates) or None,
        }  # fmt: skip
        question = {name: value for name, value in given.items() if value is not None}
        self._load(lambda: self._source.given(data, reading or {}), question)

    @property
    def order(self) -> list[Hashable]:
        """The variables in the tree, as they now stand in the list."""
        if self.recipe.opened is not None:
            return self.recipe.opened.order
        return [
            self._names[item["id"]] for item in self._list.items if item["role"] in roles.IN_TREE
        ]

    @property
    def title(self) -> str:
        """The name of the table."""
        return self._loaded.title

    def _choose_example(self) -> None:
        if self._source.examples.value is not None:
            self._load(self._source.example)

    def _receive(self, message: dict[str, Any], buffers: list[Any]) -> None:
        if (content := self._source.upload.collect(message, buffers)) is not None:
            self._load(lambda: self._source.file(message["name"], content, {}))

    def _load(self, read: Any, question: dict[str, Any] | None = None) -> None:
        """Switch to a new source. If it cannot be read, the old one stays."""
        with self._quietly():
            loaded: Loaded = read()
            layout.show(self._choices, isinstance(loaded.content, pd.DataFrame))
            self.error = ""
            if isinstance(loaded.content, Posterior):
                self._loaded, self.recipe = loaded, Recipe(loaded.expression, loaded.content)
                words = (
                    f"{loaded.title} holds counts but no rows, so its order and roles are fixed."
                )
                self._preview.value = layout.paragraph(words, "note")
            else:
                question = roles.complete_question(loaded.content, question or {})
                self._list.items = roles.items_for(loaded.content, question)
                self._loaded, self._names = (
                    loaded,
                    [plain_name(name) for name in loaded.content.columns],
                )
                self._labelled, self.recipe = {}, Recipe(loaded.expression)
                self._wanted = {role: question[role] for role in _CAPTIONS if role in question}
                self._preview.value = _preview(loaded.content)
        self._update()

    def _update(self) -> None:
        analysis, problem = None, ""
        try:
            content = self._loaded.content
            analysis = (
                Analysis.of(content) if isinstance(content, Posterior) else self._prepare(content)
            )
            problem = self._open_contrast(analysis)
        except StagewidgetsError as error:
            problem = str(error)
        self._summary.value = layout.messages("error", filter(None, [problem])) + _describe(
            analysis
        )
        self.problem = problem
        self.analysis = None if problem else analysis

    def _prepare(self, frame: pd.DataFrame) -> Analysis:
        choices = roles.question_of(self._list.items, self._names)
        prior = Prior(covariates=choices.pop("covariates"))
        choices |= {"missing": self._missing.value, "contexts": self._contexts.value}
        choices["na_values"] = self._loaded.na_values
        bands = roles.bands_of(self._list.items, self._names)
        table = frame.copy(deep=False)
        for name, cuts in bands.items():
            table[name] = band(frame[name], cuts)
        analysis = prepare_frame(table, self._loaded.notices, prior=prior, **choices)
        layout.show(self._contrast, analysis.treatment is not None)
        if analysis.treatment is not None:
            labels = self._offer_labels(analysis)
            analysis, choices = analysis.with_contrast(**labels), choices | labels
        self.recipe = Recipe(self._loaded.expression, None, bands, choices)
        return analysis

    def _offer_labels(self, analysis: Analysis) -> dict[str, Any]:
        """Fill the contrast's dropdowns, and return what the user has chosen in them."""
        variables = {
            "treated": analysis.treatment,
            "control": analysis.treatment,
            "event": analysis.outcome,
        }
        wanted, self._wanted = self._wanted, {}
        chosen = {}
        for role, dropdown in self._labels.items():
            label = dropdown.value if self._labelled.get(role) == variables[role] else None
            if label is not None and label in analysis.levels[variables[role]]:
                chosen[role] = label
        if "control" in chosen and chosen["control"] == chosen.get("treated"):
            # The arm that was just changed wins.
            del chosen["control" if chosen["treated"] != self._shown["treated"] else "treated"]
        self._shown: dict[str, Any] = analysis.with_contrast(**wanted | chosen).partial_contrast
        with self._quietly():
            for role, dropdown in self._labels.items():
                levels = analysis.levels[variables[role]]
                dropdown.options = [("choose…", None), *((str(level), level) for level in levels)]
                dropdown.value = self._shown[role]
        self._labelled = variables
        return {role: label for role, label in self._shown.items() if label is not None}

    def _open_contrast(self, analysis: Analysis) -> str:
        if analysis.treatment is None or self.recipe.opened is not None:
            return ""
        lacking = [
            _CAPTIONS[role] for role, label in analysis.partial_contrast.items() if label is None
        ]
        return f"The labels do not say what to compare. Choose: {', '.join(lacking)}." * bool(
            lacking
        )

    def _picture(self, figure: Figure) -> bytes | None:
        if self.analysis is None:
            raise StagewidgetsError(self.problem)
        return small_picture(self.analysis.event_tree(), edge_labels="count")


def _preview(frame: pd.DataFrame) -> str:
    credit = (
        layout.paragraph(f"Data: {frame.attrs['credit']}", "note")
        if "credit" in frame.attrs
        else ""
    )
    cells = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object)
    shown = cells.where(cells.notna(), "").map(
        lambda cell: f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    )
    return (
        layout.table(f"The first of {len(frame):,} rows", shown, verbatim=True, index=False)
        + credit
    )


def _describe(analysis: Analysis | None) -> str:
    if analysis is None:
        return ""
    last = analysis.overview().iloc[-1]
    figures = {
        "rows used": analysis.rows,
        "rows dropped": analysis.dropped,
        "contexts": last["contexts"],
        "empty contexts": last["empty_contexts"],
    }
    page = layout.facts(figures) + layout.messages("warning", analysis.warnings)
    if analysis.treatment is None:
        return page + layout.table("Variables", analysis.overview())
    return page + layout.table("Overlap of the arms", analysis.overlap(), max_rows=_OVERLAP_ROWS)
