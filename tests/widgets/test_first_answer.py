"""From `stagewidgets studio` and a raw table to the right answer and its report."""

import re
import runpy
import shutil

import pytest
from playwright.sync_api import expect

import stagewidgets as sw

from .browser import KeyboardUser, StudioPage, studio_server
from .checks import faults_by_page, inaccessible, unreadable

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning"),
]
MOST_CHOICES, MOST_PAGES = 20, 12
# The pages that differ with the kind of outcome and design.
OF_THE_QUESTION = ["Data", "Answer", "Effects"]
# Counts the user's clicks, and keeps every error that is shown, however briefly.
WATCH = """() => {
    window.seen = {clicks: 0, errors: []};
    addEventListener("pointerdown", () => seen.clicks++, true);
    const look = () => document.querySelectorAll(".sw-error").forEach(
        error => seen.errors.push(error.textContent));
    new MutationObserver(look).observe(document.body, {childList: true, subtree: true});
}"""


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    with studio_server(tmp_path_factory.mktemp("first")) as address:
        yield address


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where the user keeps the table, and runs the exported code."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


def open_studio(visit, address, kind=KeyboardUser):
    visit.page.goto(address)
    studio = kind(visit.page)
    visit.page.evaluate(WATCH)
    return studio


def ask(user, path, treatment, outcome, confounders):
    user.upload(path)
    user.pick("Treatment", treatment)
    user.pick("Outcome", outcome)
    for name in confounders.split():
        user.pick("Confounders", name)
    expect(user.find(".sw-headline")).to_contain_text(f"{treatment} → {outcome}")


def answer_of(studio):
    """Read the estimate and its interval off the Answer page."""
    words = studio.find(".sw-answer").inner_text().replace("−", "-")
    number = r"([-+]?[\d.]*\d)"
    return map(float, re.search(f"by {number}.*? interval {number} to {number}", words).groups())


def download(studio, label, path):
    with studio.page.expect_download() as coming:
        studio.press(label)
    coming.value.save_as(path)
    return path


def leave_with_the_report(user, visit, folder):
    """Check the count of choices, and that the report and the code give the answer on show."""
    shown = user.find(".sw-answer").inner_text().strip()
    user.turn_to("Export")
    report = download(user, "Download the report", folder / "report.html")
    assert user.choices <= MOST_CHOICES
    code = download(user, "Download the code", folder / "analysis.py")
    assert runpy.run_path(code)["effect"].headline() == shown
    assert visit.page.evaluate("seen") == {"clicks": 0, "errors": []}
    with visit.page.context.browser.new_page() as page:
        page.set_content(report.read_text("utf-8"))
        expect(page.locator("body")).to_contain_text(shown)
        assert 1 < len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= MOST_PAGES


def assert_sound(user, visit, **pages):
    assert faults_by_page(user, unreadable, inaccessible, **pages) == {}
    assert (visit.errors, visit.outside) == ([], [])


def test_weight_gain_in_nhefs_with_its_gaps(visit, address, folder):
    pytest.importorskip("causaldata").nhefs.load_pandas().data.to_csv("nhefs.csv", index=False)
    user = open_studio(visit, address)
    nine = "sex race age education smokeintensity smokeyrs exercise active wt71"
    ask(user, folder / "nhefs.csv", "qsmk", "wt82_71", nine)
    user.answer()
    estimate, lower, upper = answer_of(user)
    # Hernán and Robins find 3.5 kg, allowing for drop-out; the crude difference is 2.5.
    assert 2.9 < estimate < 4
    assert lower < 3.5 < upper
    expect(user.find(".sw-method")).to_contain_text(re.compile("From 1,629 rows.* and wt71"))
    expect(user.find(".sw-answerpanel")).not_to_contain_text(re.compile("risk|percentage", re.I))
    user.tab_to(term := user.find(".sw-method .sw-term").last)
    assert "A cause of" in term.evaluate("term => getComputedStyle(term, '::after').content")
    leave_with_the_report(user, visit, folder)
    assert_sound(user, visit)


def test_nhanes_with_its_design(visit, address, folder, data_folder):
    user = open_studio(visit, address)
    shutil.copy(data_folder / "nhanes.csv.gz", folder)
    ask(user, folder / "nhanes.csv.gz", "RIAGENDR", "HI_CHOL", "")
    user.choose("treated", "2")
    user.press("Weights, clusters and strata")
    design = {"Sampling weights": "WTMEC2YR", "Strata": "SDMVSTRA", "Clusters": "SDMVPSU"}
    for picker, name in design.items():
        user.pick(picker, name)
    # So narrow a table has its confounders guessed, and the clusters are no longer among them.
    expect(user.find(".sw-confounder-notices")).to_contain_text(": 'race', 'agecat' as confounders")
    user.press("They are right")
    user.answer()
    estimate, lower, upper = answer_of(user)
    expect(user.find(".sw-method")).to_contain_text("weights WTMEC2YR, 31 clusters")
    # R's survey gives +1.99 with a standard error of 0.77; without the weights it is +1.11.
    assert estimate == pytest.approx(1.99, abs=0.3)
    assert (upper - lower) / 2 == pytest.approx(2.12 * 0.77, rel=0.2)  # t on 16 degrees
    leave_with_the_report(user, visit, folder)
    assert_sound(user, visit, pages=OF_THE_QUESTION)


def test_rotterdam_with_its_times(visit, address, folder, data_folder):
    user = open_studio(visit, address)
    shutil.copy(data_folder / "rotterdam.csv.gz", folder)
    eight = "age meno size grade nodes pgr er chemo"
    ask(user, folder / "rotterdam.csv.gz", "hormon", "death", eight)
    user.press("Time to the event")
    user.pick("Time", "dtime")
    user.type("horizon", 1826)
    user.answer()
    user.choose("population", "the treated")
    expect(user.find(".sw-answer")).to_contain_text(re.compile("among", re.I))
    estimate, lower, upper = answer_of(user)
    # Weighted Kaplan–Meier gives -10.2, with a standard error near 3.4; the crude one is +11.5.
    assert estimate < 0
    assert lower < -10.2 < upper
    expect(user.find(".sw-curves polyline.sw-arm-curve")).to_have_count(2)
    leave_with_the_report(user, visit, folder)
    assert_sound(user, visit, pages=OF_THE_QUESTION)


def test_the_heart_catheter_table_with_all_the_rest_in_the_dark(visit, address, data_folder):
    studio = open_studio(visit, f"{address}&theme=dark", StudioPage)
    studio.upload(data_folder / "heart_catheter.csv.gz")
    studio.pick("Treatment", "RHC")
    studio.pick("Outcome", "survival30")
    studio.press("All the rest")
    expect(studio.find(".sw-headline")).to_contain_text("72 confounders → RHC → survival30")
    studio.picker("Confounders").click()
    assert inaccessible(studio) == []  # with the list and the review open
    visit.page.keyboard.press("Escape")
    studio.answer()
    estimate, lower, upper = answer_of(studio)
    data = sw.read_table(data_folder / "heart_catheter.csv.gz")
    question = {"treatment": "RHC", "outcome": "survival30", "rng": 1, "progress": False}
    in_code = sw.fit(data, **question, confounders=list(data.columns.drop(["RHC", "survival30"])))
    assert estimate == pytest.approx(100 * in_code.ate().estimate, abs=0.05)
    assert lower < -6.2 < upper  # Hirano and Imbens 2001
    expect(studio.find(".sw-other-warnings")).to_contain_text("Nobody has confirmed")
    assert inaccessible(studio) == []
    assert faults_by_page(studio, unreadable) == {}
    assert (visit.page.evaluate("seen.errors"), visit.errors) == ([], [])
