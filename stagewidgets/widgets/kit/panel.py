"""What every public widget shares: visible errors, work off the main thread, and a picture."""

import base64
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ...base.jit import announcing_compilation
from ...base.notes import silenced
from ...errors import StagewidgetsError
from ...plots.canvas import to_bytes
from ...results import html
from ...results.tree import StagedTree
from ...workflow.posterior import Posterior
from . import layout, parts
from .hosts import shows_threads
from .notices import Notice, Notices, Remedies
from .views import static

_CLOSING_SECONDS = 5
_PICTURE_DPI = 80
_as_pages = ContextVar("as_pages", default=False)


@contextmanager
def as_pages() -> Iterator[None]:
    """Make panels that start hidden, and send the browser their parts only when first shown."""
    token = _as_pages.set(True)
    try:
        yield
    finally:
        _as_pages.reset(token)


@cache
def _style() -> str:
    return f"<style>{html.stylesheet()}{static('style.css')}{static('explorers.css')}</style>"


class Panel(parts.Late, w.VBox):
    """A widget that redraws on a thread of its own, so that the notebook stays usable.

    Attributes
    ----------
    error : str
        The error that the widget shows; empty without one.
    large_type : bool
        Larger text, for a projector.
    hidden : bool
        Set it while nobody can see the widget: it puts off its work until it is shown.
    remedies : mapping
        Buttons that other widgets lend to its messages: ``{argument: (label, action)}``.
    """

    error = traitlets.Unicode()
    large_type = traitlets.Bool()
    hidden = traitlets.Bool()

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._threads: list[threading.Thread] = []
        self._closed = self._dirty = self._drawing = False
        self.remedies: Remedies = {}
        self._advised: tuple[str, ...] = ()  # the arguments that may avoid `error`
        self._muted: set[int] = set()
        self._withheld = _as_pages.get()
        classes = ["sw-root", f"sw-{type(self).__name__.lower()}"]
        super().__init__(_dom_classes=classes, hidden=self._withheld)
        self._error, self._notice = self._new_notices("problem"), layout.text("notice")
        self._body = layout.column().add_class("sw-body")
        style = parts.HTML(_style())
        layout.show(style, False)
        self.children = [style, self._error, self._notice, self._body]
        if not self._withheld:
            self._open_now()

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> dict[str, Any]:
        """Return what the browser knows of the widget: of a page not yet shown, no children."""
        if self._withheld and key is None:
            key = [name for name in self.keys if name != "children"]
        return super().get_state(key, drop_defaults)

    def send_parts(self) -> None:
        """Send the browser a page's parts, if it still lacks them."""
        with parts.sending:
            if self._withheld:
                self._withheld = False
                self.send_state("children")

    @traitlets.observe("error")
    def _show_error(self, change: Any) -> None:
        error = StagewidgetsError(self.error, arguments=self._advised)
        self._error.show([Notice.of_error(error, self._remedies())] if self.error else [])

    def _new_notices(self, name: str) -> Notices:
        notices = Notices(name)
        self._on(notices.press, notices, trait="message")
        return notices

    def _remedies(self) -> Remedies:
        """Return the buttons that can stand for arguments that the library advises."""
        return self.remedies

    @traitlets.observe("large_type")
    def _resize(self, change: Any) -> None:
        layout.set_class(self, "large", self.large_type)

    def wait(self, timeout: float | None = None) -> None:
        """Block until the widget's work in the background is done, for scripts and tests."""
        while busy := [
            t for t in self._threads if t.is_alive() and t is not threading.current_thread()
        ]:
            busy[0].join(timeout)
            if busy[0].is_alive():
                raise TimeoutError(f"{self!r} is still busy.")

    def close(self) -> None:
        """End the widget's threads, and remove it and its parts."""
        if not getattr(self, "_closed", True):
            self._closed = True
            for thread in self._threads:
                if thread is not threading.current_thread():
                    # Compiling cannot be interrupted; such a thread ends as soon as that does.
                    thread.join(_CLOSING_SECONDS)
            for part in self.children:
                close_all(part)
            if self.comm is not None:
                self.layout.close()
        super().close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Show any exception in the widget; in a callback or a thread it would be lost."""
        try:
            yield
        except StagewidgetsError as error:
            self._advised, self.error = error.arguments, str(error)
        except Exception as error:
            self._advised = ()
            self.error = f"Something went wrong: {type(error).__name__}: {error}"

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Set controls from this thread without calling their handlers."""
        thread = threading.get_ident()
        outermost = thread not in self._muted
        self._muted.add(thread)
        try:
            yield
        finally:
            if outermost:
                self._muted.discard(thread)

    def _on(self, handler: Callable[..., Any], *controls: Any, trait: str = "value") -> None:
        """Call `handler` on a click or a change; with `trait` "message", on a view's report."""

        def guarded(*arguments: Any) -> None:
            if threading.get_ident() not in self._muted and not self._closed:
                with self._guard():
                    handler(*arguments[1:])

        for control in controls:
            if isinstance(control, parts.Button):
                control.on_click(guarded)
            elif trait == "message":
                control.on_msg(guarded)
            else:
                control.observe(guarded, trait)

    def _in_background(self, work: Callable[[], Any]) -> None:
        def guarded() -> None:
            with self._guard():
                work()

        if not shows_threads():
            return guarded()
        thread = threading.Thread(target=guarded, name="stagewidgets-widget", daemon=True)
        with self._lock:
            thread.start()
            self._threads = [*(t for t in self._threads if t.is_alive()), thread]

    def _refresh(self) -> None:
        """Ask for `_draw`. Requests that come while it runs add up to one more."""
        with self._lock:
            self._dirty = True
            if not (self._drawing or self.hidden or self._closed):
                self._drawing = True
                layout.set_class(self, "drawing", True)
                self._in_background(self._draw_until_clean)

    @traitlets.observe("hidden")
    def _reveal(self, change: Any) -> None:
        if not self.hidden:
            self.send_parts()
        if self._dirty:
            self._refresh()

    def _draw_until_clean(self) -> None:
        while True:
            with self._lock:
                if self._closed or self.hidden or not self._dirty:
                    self._drawing = False
                    layout.set_class(self, "drawing", False)
                    return
                self._dirty = False
            with self._guard(), announcing_compilation(self._say), silenced():
                try:
                    self._draw()
                finally:
                    self._say("")
                self.error = ""

    def _say(self, words: str) -> None:
        self._notice.value = layout.messages("info", filter(None, [words]))

    def _draw(self) -> None:
        """Bring what is shown up to date with the controls."""

    def _picture(self, figure: Figure) -> bytes | None:
        """Draw on `figure`, or return a PNG, to stand for the widget in a saved notebook."""
        raise StagewidgetsError("Run the notebook to use this widget.")

    def to_png(self) -> bytes:
        """Return the still picture that stands for the widget in a saved notebook."""
        figure = Figure()
        try:
            png = self._picture(figure)
        except StagewidgetsError as error:
            png, figure = None, Figure((6.4, 0.9))
            words = f"{type(self).__name__}\n{error}"
            figure.text(0.02, 0.5, words, va="center", parse_math=False)
        return png or to_bytes(figure, dpi=_PICTURE_DPI)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        png = base64.b64encode(self.to_png()).decode()
        return super()._repr_mimebundle_(**options) | {"image/png": png}

    def __repr__(self) -> str:
        return f"<stagewidgets {type(self).__name__}>"


class Explorer(Panel):
    """A panel that shows a posterior.

    Attributes
    ----------
    posterior : Posterior or None
        Set it to show another.
    """

    posterior = traitlets.Instance(Posterior, allow_none=True)

    def _begin(self, posterior: Posterior | None, *children: w.Widget) -> None:
        self._offered: Posterior | None = None
        self._waiting = parts.HTML()
        self.say_waiting(None)
        self._content = layout.column(*children)
        self._body.children = [self._waiting, self._content]
        self._on(self._adopt, self, trait="posterior")
        layout.show(self._content, False)
        self.posterior = expect(posterior, Posterior, "posterior", "fit")

    def say_waiting(self, words: str | None) -> None:
        """Set what is shown while there is no posterior; with None, the usual words."""
        self._waiting.value = layout.messages("info", [words or "Press Run to see results here."])

    def _adopt(self) -> None:
        layout.show(self._waiting, self.posterior is None)
        layout.show(self._content, self.posterior is not None)
        self._offered = None
        if not self.hidden:
            self._catch_up()
        self._refresh()

    def _catch_up(self) -> None:
        """Fit the controls to the posterior, if that was put off while the widget was hidden."""
        with self._lock:
            if (post := self.posterior) is not None and post is not self._offered:
                self._offered = post
                with self._quietly():
                    self._offer_choices(post)

    def _offer_choices(self, post: Posterior) -> None:
        """Fit the controls to a new posterior."""

    def _draw(self) -> None:
        if self.posterior is not None:
            self._draw_posterior(self._shown())

    def _draw_posterior(self, post: Posterior) -> None:
        """Show the posterior as the controls say."""

    def _shown(self) -> Posterior:
        if self.posterior is None:
            raise StagewidgetsError("There are no results yet.")
        self._catch_up()
        return self.posterior


def small_picture(tree: StagedTree, kind: str | None = None, **options: Any) -> bytes:
    """Draw a tree as a PNG that is small enough to keep in a notebook."""
    return tree.draw(kind, **options).to_bytes(dpi=96)


def expect(value: Any, kind: type, name: str, maker: str) -> Any:
    """Check a widget's argument, which may also be None."""
    if value is not None and not isinstance(value, kind):
        raise StagewidgetsError(f"{name} must come from sw.{maker}; got a {type(value).__name__}.")
    return value


def close_all(widget: w.Widget) -> None:
    """Close a widget with its children, which ipywidgets would keep."""
    for part in [] if isinstance(widget, Panel) else getattr(widget, "children", []):
        close_all(part)
    widget.close()
