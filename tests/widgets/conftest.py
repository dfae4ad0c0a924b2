import tempfile
from pathlib import Path

import pytest

from stagewidgets.base.progress import reporting_progress
from stagewidgets.widgets.kit.warming import rehearse

from ..support import unavailable
from .browser import Visit, chromium, find_chromium

_SCREENSHOT_MS = 8_000


@pytest.fixture
def make():
    made = []

    def make(kind, *arguments, **options):
        made.append(kind(*arguments, **options))
        return made[-1]

    yield make
    for widget in made:
        widget.close()


@pytest.fixture(scope="session")
def _compiled():
    """Fill numba's cache, from which every page's kernel then loads."""
    if find_chromium() is None:
        unavailable("Chromium is not on PATH, nor named by the variable CHROMIUM")
    with reporting_progress(lambda *_: None):
        rehearse()


@pytest.fixture(scope="module")
def browser(_compiled):
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    visit = Visit(browser)
    yield visit
    visit.page.close()


def _telling_of_the_page():
    """Say what a failing browser test had on its screen and its console."""
    try:
        return (yield)
    except (Exception, pytest.fail.Exception) as failure:
        visit = Visit.latest
        if visit is not None and not visit.page.is_closed():
            path = Path(tempfile.mkdtemp(prefix="stagewidgets-"), "failure.png")
            failure.add_note(f"Errors on the console: {visit.errors}")
            try:
                visit.page.screenshot(path=path, full_page=True, timeout=_SCREENSHOT_MS)
                failure.add_note(f"Screenshot: {path}")
            except Exception as error:
                failure.add_note(f"The page gave no screenshot: {error}")
        raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _telling_of_the_page())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    return (yield from _telling_of_the_page())
