"""The Studio as a user meets it, in JupyterLab and in Voilà."""

import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

import stagewidgets as sw

from ..support import trial
from .browser import StudioPage, lab_server, studio_server
from .checks import DRAWN, cut_off, inaccessible, settle

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    data = trial(2000).assign(w=lambda d: d.index % 3)[["w", "z", "t", "y"]]
    data.to_csv(folder / "trial.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def voila(browser, folder):
    with studio_server(folder, "trial.csv") as address:
        yield address


@pytest.fixture(scope="module")
def lab(browser, folder):
    with lab_server(folder) as address:
        yield address


def test_from_the_order_to_the_answer_in_jupyterlab(visit, lab, folder, tmp_path):
    visit.load_scripts_late()
    visit.run_in_lab(lab, folder, "import stagewidgets as sw\nsw.Studio('trial.csv')")
    studio, keyboard = StudioPage(visit.page), visit.page.keyboard
    find, headline = studio.find, studio.find(".sw-headline")
    expect(find(".sw-guess")).to_have_count(4)
    studio.button("Move down w").press("Enter")
    expect(headline).to_contain_text("z → w → t → y")
    # Arrow keys pass over every role, and no other variable loses its own.
    role = studio.root.get_by_label("Role of z")
    role.focus()
    roles = role.locator("option").evaluate_all("all => all.map(option => option.value)")
    row = find(".sw-order li").filter(has=visit.page.get_by_label("Role of z"))
    for key, place in zip(
        ["ArrowDown"] * 4 + ["ArrowUp"] * 4, [1, 2, 3, 4, 3, 2, 1, 0], strict=True
    ):
        keyboard.press(key)
        expect(row).to_have_attribute("data-role", roles[place])
    expect(headline).to_contain_text("z → w → t → y")
    studio.press("Edit w")
    studio.root.get_by_label("Level 2 of w", exact=True).select_option(label="merge with 1")
    expect(find(".sw-order")).to_contain_text("used as 0, 1 or 2")

    studio.turn_to("Prior")
    title = find(".sw-stages b")
    expect(title).to_have_text(re.compile(r"about 3\.\d"))
    studio.slide("kappa", 0.75)
    expect(title).to_have_text(re.compile(r"about 6\.\d"))

    studio.turn_to("Sampling")
    studio.choose("method", "MCMC")
    studio.type("tune", 10)
    studio.type("draws", 100_000)
    studio.choose("pace", "brisk")
    studio.press("Run")
    trace = find(".sw-log-posterior polyline").first
    for _ in range(3):
        expect(trace).not_to_have_attribute("points", trace.get_attribute("points"))
    expect(find(".sw-status")).to_have_text(re.compile(r"About \d+ \w+ left"))
    expect(find(".sw-log-posterior .sw-band")).to_be_attached()
    studio.press("Pause")
    expect(find(".sw-status")).to_contain_text("Paused")
    iteration = int(
        re.search(r"iteration ([\d,]+)", find(".sw-status").inner_text())[1].replace(",", "")
    )
    studio.press("Step")
    expect(find(".sw-current.sw-picture b")).to_have_text(f"Chain 0 at iteration {iteration + 1:,}")
    studio.press("Resume")
    expect(find(".sw-status")).to_contain_text("Sampling: iteration")
    studio.press("Stop")
    expect(studio.button("Sample more")).to_be_enabled()
    kept = int(re.search(r"of ([\d,]+) MCMC", find(".sw-status").inner_text())[1].replace(",", ""))
    studio.type("draws", 300)
    studio.press("Sample more")
    expect(find(".sw-status")).to_have_text(f"Done: 4 chains of {kept + 300:,} MCMC draws.")
    expect(find(".sw-diagnostics")).to_contain_text("R-hat")
    assert inaccessible(studio) == []

    studio.turn_to("Export")
    with studio.page.expect_download() as download:
        studio.press("Save the posterior")
    download.value.save_as(tmp_path / "post.stg")
    post = sw.load(tmp_path / "post.stg")
    expect(find(".sw-code")).to_contain_text(f"rng={post.seed}")

    studio.turn_to("Answer")
    expect(find(".sw-answer")).to_have_text(post.ate().headline())
    studio.turn_to("Prior")
    studio.slide("xi", 0.5)
    expect(find(".sw-stale")).to_contain_text("stale")

    studio.turn_to("Data")
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n3,4,5\n")
    studio.upload(tmp_path / "bad.csv")
    expect(find(".sw-problem")).to_contain_text("line 3 has 3 fields")
    expect(headline).to_contain_text("trial.csv")
    studio.press("Set “Separator”")
    fields = [find(f".sw-{name}").bounding_box() for name in ("sheet", "encoding", "sep")]
    assert all(left["x"] + left["width"] < right["x"] for left, right in pairwise(fields))
    expect(find(".sw-decimal").locator("option:checked")).to_have_text("guess")
    assert visit.late
    assert (visit.errors, visit.outside) == ([], [])


def test_a_drag_follows_the_list_and_a_redraw_loses_no_key(visit, voila, tmp_path):
    data = trial().assign(**{f"x{i}": lambda d, i=i: d.index // (i + 1) % 2 for i in range(30)})
    data.drop(columns="z").to_csv(tmp_path / "wide.csv", index=False)
    visit.page.goto(voila)
    studio, mouse = StudioPage(visit.page), visit.page.mouse
    studio.upload(tmp_path / "wide.csv")
    expect(studio.find(".sw-headline")).to_have_text("wide.csv")
    studio.pick("Treatment", "t")
    studio.pick("Outcome", "y")
    studio.press("All the rest")
    names = studio.find(".sw-order .sw-name b")
    expect(names).to_have_count(32)
    studio.find(".sw-grip").first.hover()
    pitch = names.nth(1).bounding_box()["y"] - names.first.bounding_box()["y"]
    mouse.down()
    studio.find(".sw-order").evaluate("(list, by) => list.scrollBy(0, by)", 10 * pitch)
    expect(studio.find(".sw-order [data-drag=after]")).to_contain_text("x10")
    mouse.up()
    expect(names.nth(10)).to_have_text("x0")

    # Each name that is entered redraws the list, while the next is already being typed.
    keyboard = visit.page.keyboard
    studio.press("Edit t")
    studio.root.get_by_label("Name of t", exact=True).focus()
    keyboard.type("Surgery")
    keyboard.press("Tab")
    keyboard.type("no")
    expect(studio.find(".sw-headline")).to_contain_text("Surgery")
    keyboard.type("ne at all\n")
    expect(studio.find(".sw-order")).to_contain_text("used as none at all, 1")


def test_a_large_upload_with_awkward_labels_and_no_cut_off_text(visit, voila, tmp_path):
    data = trial(220_000).replace(
        {
            "z": {
                0: "$5-$10 and a rather long label to go with it",
                1: "<script>alert(1)</script> 是",
            }
        }
    )
    data["padding"] = "x" * 20
    data.to_csv(path := tmp_path / "large.csv", index=False)
    assert path.stat().st_size > 10 * 2**20
    visit.page.goto(voila)
    studio = StudioPage(visit.page)
    studio.upload(path)
    expect(studio.find(".sw-summary")).to_contain_text("220,000")
    studio.answer()
    for size in ("13px", "18px"):
        studio.root.get_by_label("Large type").set_checked(size == "18px")
        expect(studio.root).to_have_css("font-size", size)
        for page in DRAWN:
            settle(studio, page)
            assert (page, cut_off(studio)) == (page, [])
            if page in ("Data", "Answer", "Tree", "Effects"):
                # Balance needs only the second of two levels.
                for label in sorted(data["z"].unique())[page == "Answer" :]:
                    expect(studio.find(".sw-body > .sw-root")).to_contain_text(label)
    assert (visit.errors, visit.outside) == ([], [])


def test_two_studios_a_usable_notebook_and_a_saved_picture(visit, lab, folder):
    cells = [
        "import stagewidgets as sw\n"
        "one, two = sw.Studio(), sw.Studio(method='mcmc', draws=100_000, pace='slow')\n"
        "display(one, two)",
        "print('seen', one.tree.selection, two.tree.selection, two.sampler.state)",
    ]
    notebook = visit.run_in_lab(lab, folder, *cells)
    one, two = StudioPage(visit.page, 0), StudioPage(visit.page, 1)
    two.press("Run")
    one.answer()
    one.turn_to("Tree")
    one.find("[data-vertex=v2_1]").click()
    expect(one.find(".sw-details")).to_contain_text("stone_size = small, treatment = open surgery")
    visit.run_cell(1)
    seen = "seen {'variable': 'success', 'contexts': [1]} {} running"
    expect(visit.page.locator(".jp-OutputArea-output", has_text=seen)).to_be_attached()
    expect(two.root.locator("[data-mark=chosen]")).to_have_count(0)
    visit.page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    outputs = json.loads(notebook.read_text())["cells"][0]["outputs"]
    assert ["image/png" in output["data"] for output in outputs if "data" in output] == [True, True]
    assert visit.errors == []
