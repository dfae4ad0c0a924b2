import pytest

from ..support import unavailable
from .browser import Visit, chromium, find_chromium


@pytest.fixture
def make():
    made = []

    def make(kind, *arguments, **options):
        made.append(kind(*arguments, **options))
        return made[-1]

    yield make
    for widget in made:
        widget.close()


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        unavailable("Chromium is not on PATH, nor named by the variable CHROMIUM")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    visit = Visit(browser)
    yield visit
    visit.page.close()
