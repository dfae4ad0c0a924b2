"""Choosing the table, the question, and what to adjust for."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import traitlets
from matplotlib.figure import Figure

from ....base.notes import Note, news, ranked
from ....data.labels import column_labels
from ....data.na_values import missing_markers
from ....errors import StagewidgetsError
from ....workflow.analysis import Analysis
from ....workflow.posterior import Posterior
from ...kit import layout, parts
from ...kit.code import Recipe
from ...kit.contrast import CAPTIONS
from ...kit.notices import Notice, Notices, Remedies
from ...kit.panel import Panel, small_picture
from ...kit.terms import explained
from ...kit.views import Fold, OrderList
from . import overview, rows, suggestion
from .choices import Choices
from .columns import Column, relabelled
from .impossible import ImpossibleForm
from .ordering import OrderAdviser
from .preparing import censored_level, prepared
from .question import QuestionForm
from .remedies import Adviser
from .review import ReviewForm, passed_over
from .sources import Loaded, SourceChooser
from .variable import IN_TREE, ROLES

_MISSING = [
    ("keep the row, and model the gap", "model"),
    ("drop the row", "drop"),
    ("a level of their own", "category"),
    ("refuse", "error"),
]
_CONTEXTS = [("all, if few", ""), ("all", "all"), ("only those observed", "observed")]
_LABELS_OF = {"treatment": {"treated", "control"}, "outcome": {"event"}}
_UNADJUSTED = "No confounder is chosen, so the answer will compare the arms as they are."


class OrderEditor(Panel):
    """Pick a table, then the treatment, the outcome and the confounders, and see what that implies.

    Parameters
    ----------
    data : DataFrame, path or Posterior, optional
        By default the kidney stones.
    order, treatment, outcome, confounders, treated, control, event, counts, missing, contexts
        The first choices, as in `fit`. In a table of up to eight columns the rest are guessed.
    weights, clusters, strata, time, horizon, censored
        Likewise. `missing` starts at "model" here, and again with each new table.
    covariates : list of column names, optional
        The continuous covariates of the paper's prior. They do not adjust.
    reading : dict, optional
        Options of `read_table`, for a path.

    Attributes
    ----------
    analysis : Analysis or None
        What is chosen; None while that is impossible, and `problem` says why.
    problem : str
    headline : tuple of str
        The table's name, and the question in a line.
    table
        What is open, with its `title`. Reading it anew with other options does not change this.
    recipe
        How to reach `analysis` from the source, for the code that the Studio exports.
    """

    analysis = traitlets.Instance(Analysis, allow_none=True)
    problem = traitlets.Unicode()
    headline = traitlets.Tuple(read_only=True)
    table = traitlets.Instance(Loaded, read_only=True)

    def __init__(
        self,
        data: Any = None,
        order: Sequence[Hashable] | None = None,
        *,
        treatment: Hashable | None = None,
        outcome: Hashable | None = None,
        confounders: Sequence[Hashable] | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        covariates: Sequence[Hashable] = (),
        counts: Hashable | None = None,
        missing: str | None = None,
        contexts: str | None = None,
        weights: Hashable | None = None,
        clusters: Hashable | None = None,
        strata: Hashable | None = None,
        time: Hashable | None = None,
        horizon: float | None = None,
        censored: Any = None,
        reading: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self._source, self._form, self._list = SourceChooser(), QuestionForm(), OrderList()
        self._missing, self._contexts = (
            parts.Dropdown(options=_MISSING),
            parts.Dropdown(options=_CONTEXTS),
        )
        self._review = ReviewForm()
        self._notices, self._summary = Notices("data-notices"), layout.text("summary")
        self._preview = layout.text("preview")
        self._impossible, self._ordering = ImpossibleForm(), OrderAdviser(self._in_background)
        self._row_problems: dict[int, Notice] = {}
        self._wanted: dict[str, Any] = {}
        self._loaded: Loaded
        self._arrange()
        self._listen()
        given = {
            "order": order,
            "treatment": treatment,
            "outcome": outcome,
            "confounders": confounders,
            "treated": treated,
            "control": control,
            "event": event,
            "counts": counts,
            "covariates": list(covariates) or None,
            "missing": missing,
            "contexts": contexts,
            "weights": weights,
            "clusters": clusters,
            "strata": strata,
            "time": time,
            "horizon": horizon,
            "censored": censored,
        }
        question = {name: value for name, value in given.items() if value is not None}
        self._load(lambda: self._source.given(data, reading or {}), question)

    @property
    def order(self) -> list[Hashable]:
        """The variables in the tree, as they now stand in the list."""
        content = self._loaded.content
        return content.order if isinstance(content, Posterior) else self._choices.names(*IN_TREE)

    def _arrange(self) -> None:
        hint = "In order, causes first. The order of the confounders shapes only the tree."
        listed = layout.column(layout.caption(hint), self._list)
        more = layout.strip(
            layout.field("Missing values", self._missing, "missing"),
            layout.field(explained("[Profiles] in the tree"), self._contexts, "contexts"),
        )
        known = Fold("Impossible branches", self._impossible.box)
        suggested = Fold("A suggested order", self._ordering.box)
        self._controls = layout.column(
            listed, known.box, suggested.box, Fold("More options", more).box
        )
        self._body.children = [
            self._source.box,
            layout.columns(
                layout.column(
                    self._form.box,
                    self._review.view,
                    self._form.design.box,
                    self._notices,
                    self._summary,
                ),
                self._controls,
            ),
            self._preview,
        ]

    def _listen(self) -> None:
        form, source = self._form, self._source
        self._on(self._choose_example, source.examples)
        self._on(lambda: self._load(source.reread, keep=True), *source.options.values())
        self._on(self._receive, source.upload, trait="message")
        self._on(self._update, self._missing, self._contexts, *form.contrast.controls)
        self._on(self._updating(self._edit_row), self._list, trait="message")
        self._on(self._updating(self._answer_review), self._review.view, trait="message")
        self._on(self._updating(lambda: self._choices.add_the_rest()), form.rest)
        self._on(self._updating(lambda: self._choices.remove_confounders()), form.none)
        self._on(self._ordering.ask, self._ordering.button)
        for role, picker in (form.pickers | form.design.pickers).items():
            self._on(self._updating(partial(self._pick, role)), picker, trait="message")
        read = self._updating(lambda: form.design.read(self._choices))
        self._on(read, form.design.horizon, form.design.censored)
        self._on(self._updating(self._impossible.pick), self._impossible.picker, trait="message")
        for notices in (
            self._notices,
            self._impossible.notices,
            self._ordering.notices,
            form.design.notices,
            *form.notices.values(),
        ):
            self._on(self._updating(notices.press), notices, trait="message")

    def _updating(self, change: Callable[..., Any]) -> Callable[..., None]:
        def changed(*message: Any) -> None:
            self.error = ""
            change(*message[:1])
            self._update()

        return changed

    def _pick(self, role: str, message: dict[str, int]) -> None:
        self._choices.pick(role, message)

    def _answer_review(self, message: dict[str, Any]) -> None:
        self._review.answer(self._choices, message)

    def _edit_row(self, edit: dict[str, Any]) -> None:
        if {"label", "called"} & set(edit):
            self._rename(edit)
        elif "remedy" not in edit:
            rows.apply(self._choices, edit)
        elif notice := self._row_problems.get(edit["id"]):
            list(notice.buttons.values())[edit["remedy"]]()

    def _rename(self, edit: dict[str, Any]) -> None:
        """Change a name, and carry over the choices that were made under the old one."""
        if (variable := self._choices.variables.get(edit["id"])) is None:
            return
        old, before = variable.name, variable.shown_levels
        if variable.role == "outcome" and self._choices.censored is None and self.analysis:
            self._choices.censored = censored_level(self.analysis, before)
        rows.apply(self._choices, edit)
        levels = {before[level]: shown for level, shown in variable.shown_levels.items()}
        self._impossible.rename(old, variable.name, levels)
        self._wanted = self._wanted or self._form.contrast.labels
        for role in set(self._wanted) & _LABELS_OF.get(variable.role, set()):
            self._wanted[role] = relabelled(self._wanted[role], levels)
        with self._quietly():
            self._form.contrast.forget()

    def _choose_example(self) -> None:
        if self._source.examples.index:
            self._load(self._source.example)

    def _receive(self, message: dict[str, Any], buffers: list[Any]) -> None:
        if (content := self._source.upload.collect(message, buffers)) is not None:
            self._load(lambda: self._source.file(message["name"], content, {}))

    def _load(
        self, read: Callable[[], Loaded], given: dict[str, Any] | None = None, keep: bool = False
    ) -> None:
        """Switch source, and perhaps `keep` the choices. If reading fails, nothing changes."""
        with self._quietly():
            loaded = read()
            self.error = ""
            frame = loaded.content
            same = keep and loaded.title == self._loaded.title
            if not same:
                layout.choose(
                    self._missing, (given or {}).get("missing", _MISSING[0][1]), "missing"
                )
                layout.choose(self._contexts, (given or {}).get("contexts", ""), "contexts")
            if isinstance(frame, Posterior):
                words = f"{loaded.title} is a saved result, so its question is fixed."
                self._choices, self._preview.value = Choices([]), layout.paragraph(words, "note")
            else:
                markers, labels = missing_markers(loaded.na_values), column_labels(frame)
                columns = [
                    Column(values, markers, labels.get(name, "")) for name, values in frame.items()
                ]
                if same and (carried := self._choices.carry_to(columns)).variables:
                    self._choices = carried
                else:
                    own = frame.attrs.get("question")
                    question = suggestion.with_own_question(given or {}, own, list(frame))
                    self._choices = suggestion.first_choices(columns, question)
                    self._wanted = {role: question[role] for role in CAPTIONS if role in question}
                    self._form.contrast.forget()
                    self._impossible.forget()
                    self._form.design.start(self._choices)
                self._preview.value = overview.preview(frame)
            self._loaded, self.recipe = loaded, Recipe(loaded.expression, loaded)
            for box in (self._form.box, self._form.design.box):
                layout.show(box, isinstance(frame, pd.DataFrame))
        if not same:
            self.set_trait("table", loaded)
        self._update()

    def _update(self) -> None:
        """Prepare what is chosen, and show it with its problems."""
        notices: dict[Any, list[Notice]] = defaultdict(list)
        adviser = Adviser(self._choices, self._remedies(), lambda i: self._list.send({"unfold": i}))
        analysis, problem, content = None, "", self._loaded.content
        self._review.follow(self._choices)
        doubts = tuple(self._review.notes(self._choices))
        try:
            if isinstance(content, Posterior):
                analysis, self.recipe = Analysis.of(content), replace(self.recipe, opened=content)
            elif not self._choices.lacking:
                analysis = self._prepare(content, doubts)
        except StagewidgetsError as error:
            notice, place = adviser.refusal(error), adviser.place(error)
            if "impossible" in error.arguments and self._impossible.paths:
                notice, place = replace(notice, buttons=self._impossible.undoing()), "confounder"
            notices[place].append(notice)
            problem = notice.text
        if analysis is None or analysis.treatment is None:
            for box in self._form.contrast.fields.values():
                layout.show(box, False)
        if isinstance(content, pd.DataFrame):
            problem = problem or self._ask(analysis, doubts, notices)
            self._ordering.follow(self._choices, None if analysis is None else self.recipe, content)
        self._notices.show(self._warnings(analysis, adviser, doubts))
        self._show_choices(analysis, notices)
        self._summary.value = "" if analysis is None else overview.describe(analysis)
        self.problem, self.analysis = problem, None if problem else analysis
        self.set_trait("headline", (self._loaded.title, overview.question(analysis, self.order)))

    def _warnings(
        self, analysis: Analysis | None, adviser: Adviser, doubts: Sequence[Note]
    ) -> Iterator[Notice]:
        notes = self._loaded.notices if analysis is None else analysis.notes
        for note in ranked(news(notes, doubts)):  # those are said where they can be settled
            notice = adviser.notice(note) if self._choices.columns else Notice.of_note(note, {})
            if analysis and self._choices.columns and note.kind == "empty_branches":
                notice = replace(notice, buttons=self._impossible.suggestions(analysis))
            yield notice

    def _ask(
        self, analysis: Analysis | None, doubts: Sequence[Note], notices: dict[Any, list[Notice]]
    ) -> str:
        """Add the notices about choices that are lacking or unsure. Return what is lacking."""
        choices, lacking = self._choices, ""
        accept = {"guessed": ("They are right", choices.accept_guesses)}
        notices["confounder"] += [Notice.of_note(n, accept) for n in doubts if n.kind in accept]
        if left_out := passed_over(choices):
            notices["confounder"].append(Notice("info", left_out))
        if analysis is None:
            lacking = f"Choose {' and '.join(f'the {role}' for role in choices.lacking)}."
            if len(choices.lacking) == 2 and choices.having(*IN_TREE):
                alone = {"Learn only the stages": partial(setattr, choices, "stages_only", True)}
                notices["outcome"].append(Notice("info", lacking, alone))
        elif analysis.treatment is not None:
            if roles := self._form.contrast.lacking:
                captions = ", ".join(CAPTIONS[role] for role in roles)
                lacking = f"The labels do not say what to compare. Choose: {captions}."
                place = "outcome" if roles == ["event"] else "treatment"
                notices[place].append(Notice("info", lacking))
            if not analysis.confounders:
                notices["confounder"].append(Notice("info", _UNADJUSTED))
        return lacking

    def _show_choices(self, analysis: Analysis | None, notices: dict[Any, list[Notice]]) -> None:
        choices, levels = self._choices, analysis.levels if analysis else {}
        self._row_problems = {i: notices[i][0] for i in choices.variables if i in notices}
        with self._quietly():
            self._form.show(choices, notices)
        self._list.items = [
            rows.row(
                i,
                choices.variables[i],
                levels.get(choices.name(i), []),
                self._row_problems.get(i),
            )
            for i in choices.having(*ROLES)
        ]
        layout.show(self._controls, choices.variables)
        self._impossible.show(analysis, self.order)

    def _prepare(self, frame: pd.DataFrame, doubts: tuple[Note, ...]) -> Analysis:
        options = {
            "missing": None if self._missing.value == "drop" else self._missing.value,
            "contexts": self._contexts.value,
            "impossible": self._impossible.among(self.order),
        }
        analysis, recipe = prepared(self._loaded, frame, self._choices, options, doubts)
        if analysis.treatment is not None:
            wanted, self._wanted = self._wanted, {}
            with self._quietly():
                self._form.contrast.offer(analysis.with_contrast(**wanted))
            labels = self._form.contrast.labels
            analysis = analysis.with_contrast(**labels)
            recipe = replace(recipe, choices={**recipe.choices, **labels})
        self.recipe = recipe
        return analysis

    def _remedies(self) -> Remedies:
        model = partial(setattr, self._missing, "value", "model")
        asks = ("missing", "dropped_rows") if self._missing.value != "model" else ()
        observed = partial(setattr, self._contexts, "value", "observed")
        return {
            **self.remedies,
            **self._source.remedies,
            **dict.fromkeys(asks, ("Keep those rows, and model their gaps", model)),
            "contexts": ("Keep only the profiles that occur", observed),
        }

    def _picture(self, figure: Figure) -> bytes | None:
        if self.analysis is None:
            raise StagewidgetsError(self.problem)
        return small_picture(self.analysis.event_tree(), edge_labels="count")
