"""From `stagewidgets studio` and a raw, wide table to the right answer."""

import re
import runpy

import pytest
from playwright.sync_api import expect

from .browser import StudioPage, studio_server
from .checks import faults_by_page, inaccessible, unreadable

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning"),
]
CONFOUNDERS = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise"]
CONFOUNDERS += ["active", "wt71"]
# Counts the user's clicks, and keeps every error that is shown, however briefly.
WATCH = """() => {
    window.seen = {clicks: 0, errors: []};
    addEventListener("pointerdown", () => seen.clicks++, true);
    const look = () => document.querySelectorAll(".sw-error").forEach(
        error => seen.errors.push(error.textContent));
    new MutationObserver(look).observe(document.body, {childList: true, subtree: true});
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    causaldata = pytest.importorskip("causaldata")
    folder = tmp_path_factory.mktemp("first")
    causaldata.nhefs_complete.load_pandas().data.to_csv(folder / "nhefs.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def address(browser, folder):
    with studio_server(folder) as address:
        yield address


def open_studio(visit, address):
    visit.page.goto(address)
    studio = StudioPage(visit.page)
    visit.page.evaluate(WATCH)
    return studio


def answer_of(studio):
    """Read the estimate and its interval off the Answer page, in percentage points."""
    expect(studio.find(".sw-answer")).to_contain_text("percentage points")
    words = studio.find(".sw-answer").inner_text().replace("−", "-")
    return [
        float(x) for x in re.search(r"by (\S+) perc.*? interval (\S+) to (\S+?)\)", words).groups()
    ]


def assert_nhefs_is_answered(studio):
    estimate, lower, upper = answer_of(studio)
    # Replications of Hernán and Robins find -0.2 points; the crude difference is +5.
    assert abs(estimate) < 1.5
    assert lower < -0.2 < upper
    expect(studio.find(".sw-method")).to_contain_text("Adjusted for 9 confounders")
    assert studio.page.evaluate("seen.errors") == []


def test_nhefs_in_sixteen_clicks_on_readable_accessible_pages(visit, address, folder, monkeypatch):
    studio = open_studio(visit, address)
    with visit.page.expect_file_chooser() as chooser:
        studio.press("Open a file…")
    chooser.value.set_files(folder / "nhefs.csv")
    expect(studio.find(".sw-headline")).to_have_text("nhefs.csv")
    expect(studio.button("Run")).to_be_disabled()
    studio.pick("Treatment", "qsmk")
    studio.pick("Outcome", "death")
    for name in CONFOUNDERS:
        studio.pick("Confounders", name)
    assert inaccessible(studio) == []  # with the list open
    studio.answer()
    assert_nhefs_is_answered(studio)
    assert visit.page.evaluate("seen.clicks") <= 16
    shown = studio.find(".sw-answer").inner_text().strip()

    assert faults_by_page(studio, unreadable, inaccessible) == {}
    with visit.page.expect_download() as download:
        studio.press("Download the code")
    download.value.save_as(folder / "analysis.py")
    monkeypatch.chdir(folder)
    assert runpy.run_path("analysis.py")["effect"].headline() == shown
    assert (visit.errors, visit.outside) == ([], [])


def test_nhefs_by_keyboard_alone(visit, address, folder):
    studio, keyboard = open_studio(visit, address), visit.page.keyboard
    studio.tab_to(studio.button("Open a file…"))
    with visit.page.expect_file_chooser() as chooser:
        keyboard.press("Enter")
    chooser.value.set_files(folder / "nhefs.csv")
    expect(studio.find(".sw-headline")).to_have_text("nhefs.csv")
    expect(studio.find(".sw-order li")).to_have_count(0)
    wanted = {"Treatment": ["qsmk"], "Outcome": ["death"], "Confounders": CONFOUNDERS}
    for picker, names in wanted.items():
        studio.tab_to(studio.picker(picker))
        for name in names:
            keyboard.type(name)
            keyboard.press("Enter")
            expect(studio.button(f"Remove {name}")).to_be_attached()
    studio.tab_to(studio.button("Run"))
    keyboard.press("Enter")
    assert_nhefs_is_answered(studio)
    term = studio.find(".sw-risks .sw-term")
    studio.tab_to(term)
    assert "unmeasured" in term.evaluate("term => getComputedStyle(term, '::after').content")
    assert (visit.page.evaluate("seen.clicks"), visit.errors) == (0, [])


def test_the_heart_catheter_table_with_all_the_rest_in_the_dark(visit, address, data_folder):
    studio = open_studio(visit, f"{address}&theme=dark")
    studio.upload(data_folder / "heart_catheter.csv.gz")
    studio.pick("Treatment", "RHC")
    studio.pick("Outcome", "survival30")
    studio.press("All the rest")
    expect(studio.find(".sw-headline")).to_contain_text("72 confounders → RHC → survival30")
    studio.answer()
    estimate, lower, upper = answer_of(studio)
    assert -8 < estimate < -4
    assert lower < -6.2 < upper  # Hirano and Imbens 2001
    assert inaccessible(studio) == []
    assert faults_by_page(studio, unreadable) == {}
    assert (visit.page.evaluate("seen.errors"), visit.errors) == ([], [])
