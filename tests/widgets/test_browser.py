"""The Studio as a user meets it, in JupyterLab and in Voilà."""

import json
import re
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect

import stagewidgets as sw

from ..support import trial
from .browser import StudioPage, lab_server, server, studio_server

pytestmark = pytest.mark.browser
CUT_OFF = """root =>
    [...root.querySelectorAll("button, label, b, small, select, .sw-view > div > svg text")]
    .filter(el => el.checkVisibility() && !el.closest(".sw-frame, .sw-scroll"))
    .filter(el => {
        const [box, around] = [el, el.ownerSVGElement ?? root].map(e => e.getBoundingClientRect());
        const clipped = el.clientWidth > 0 && !el.ownerSVGElement
            && el.scrollWidth > el.clientWidth + 1;
        return clipped || box.left < around.left - 1 || box.right > around.right + 1;
    }).map(el => el.textContent)"""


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


@pytest.fixture(params=["voila", "lab"])
def studio(request, visit, folder):
    address = request.getfixturevalue(request.param)
    if request.param == "voila":
        visit.page.goto(address)
    else:
        visit.run_in_lab(address, folder, "import stagewidgets as sw\nsw.Studio('trial.csv')")
    yield StudioPage(visit.page)
    assert (visit.errors, visit.outside) == ([], [])


def test_from_the_order_to_the_effects(studio, tmp_path):
    find, headline = studio.find, studio.find(".sw-headline")
    studio.drag(0, onto=1)
    expect(headline).to_contain_text("z → w → t → y")
    studio.button("Move down w").press("Enter")
    expect(find(".sw-summary")).to_contain_text("A confounder must come before the treatment")
    expect(studio.button("Run")).to_be_disabled()
    studio.page.keyboard.press("Shift+Tab")
    studio.page.keyboard.press("Enter")
    expect(headline).to_contain_text("z → w → t → y")

    studio.turn_to("Prior")
    title = find(".sw-stages b")
    expect(title).to_have_text(re.compile(r"about 4\.\d"))
    studio.slide("kappa", 0.75)
    expect(title).to_have_text(re.compile(r"about 8\.\d"))

    studio.turn_to("Sampling")
    studio.choose("method", "MCMC")
    studio.type("tune", 10)
    studio.type("draws", 100_000)
    studio.choose("pace", "brisk")
    studio.press("Run")
    trace = find(".sw-log-posterior polyline").first
    for _ in range(3):
        expect(trace).not_to_have_attribute("points", trace.get_attribute("points"))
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

    studio.turn_to("Export")
    with studio.page.expect_download() as download:
        studio.press("Save the posterior")
    download.value.save_as(tmp_path / "post.stg")
    post = sw.load(tmp_path / "post.stg")
    expect(find(".sw-code")).to_contain_text(f"rng={post.seed}")

    studio.turn_to("Tree")
    find("[data-vertex=v3_7]").click()
    expect(find("[data-vertex=v3_7]")).to_have_attribute("data-mark", "chosen")
    expect(find(".sw-details")).to_contain_text("z = 1, w = 0, t = 1: stage")
    expect(find(".sw-linked .sw-strong")).to_have_text("1 · 0 · 1")
    expect(find(".sw-cate .sw-chosen")).to_contain_text("z = 1, w = 0")
    cell = find(".sw-matrix").bounding_box()["width"] / 12
    find(".sw-matrix").click(position={"x": 2.5 * cell, "y": 0.5 * cell})
    expect(find(".sw-details")).to_contain_text(
        f"with probability {post.coclustering().iloc[0, 2]:.2f}"
    )
    expect(find("[data-mark=chosen]")).to_have_count(2)
    width = find("[data-vertex=v0_0]").bounding_box()["width"]
    studio.press("Zoom in")
    assert find("[data-vertex=v0_0]").bounding_box()["width"] == pytest.approx(
        1.5 * width, rel=0.02
    )
    studio.choose("kind", "chain event graph")
    expect(find(".sw-tree b")).to_have_text("Estimated chain event graph")

    studio.turn_to("Credible ball")
    ball = post.credible_ball()
    expect(find(".sw-distances")).to_contain_text(f"radius {ball.radius:.3f}")
    for i in range(len(ball.upper)):
        expect(find(".sw-member b")).to_contain_text(f"Upper bound {i + 1} of")
        studio.press("Next")
    expect(find(".sw-member b")).to_contain_text("Lower bound 1 of")
    moved = int((ball.matched("lower") != ball.estimate).sum())
    expect(find(".sw-member [data-mark=moved]")).to_have_count(moved)

    studio.turn_to("Effects")
    studio.choose("profile", "z = 1, w = 2")
    expect(find(".sw-sentence")).to_contain_text(post.cate()[{"z": 1, "w": 2}].sentence())
    studio.turn_to("Prior")
    studio.slide("xi", 0.5)
    expect(find(".sw-stale")).to_contain_text("stale")

    studio.turn_to("Data")
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n3,4,5\n")
    studio.upload(tmp_path / "bad.csv")
    expect(find(".sw-problem")).to_contain_text("line 3 has 3 fields")
    expect(headline).to_contain_text("trial.csv")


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
    studio.run()
    shown = {
        "Data": ".sw-preview",
        "Prior": ".sw-stages svg",
        "Sampling": ".sw-live svg",
        "Tree": ".sw-cate svg",
        "Credible ball": ".sw-statements",
        "Effects": ".sw-groups svg",
        "Export": ".sw-code",
    }
    for size in ("13px", "18px"):
        studio.root.get_by_label("Large type").set_checked(size == "18px")
        expect(studio.root).to_have_css("font-size", size)
        for page, last in shown.items():
            studio.turn_to(page)
            expect(studio.find(last)).to_be_visible()
            visit.page.evaluate(
                "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            assert studio.root.evaluate(CUT_OFF) == []
            if page in ("Data", "Tree", "Effects"):
                for label in data["z"].unique():
                    expect(studio.find(".sw-body > .sw-root")).to_contain_text(label)
    assert (visit.errors, visit.outside) == ([], [])


def test_the_tree_is_light_on_dark_in_a_dark_theme(visit, voila):
    visit.page.goto(f"{voila}&theme=dark")
    studio = StudioPage(visit.page)
    studio.run()
    studio.turn_to("Tree")
    expect(studio.root).to_have_css("background-color", "rgb(17, 17, 17)")
    expect(studio.find(".sw-tree .edge text").first).to_have_css(
        "fill", re.compile(r"255, 255, 255")
    )
    expect(studio.root.locator(".sw-tree polygon").first).to_have_css("fill", "none")


def test_the_server_needs_its_token(voila):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    root = voila.partition("?")[0]
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(root + "api/kernels/" + "0" * 8 + "-0000-0000-0000-" + "0" * 12)
    try:
        page = direct.open(root).read().decode()
    except urllib.error.HTTPError as refusal:
        page = refusal.read().decode()
    assert "kernelId" not in page
    assert "kernelId" in direct.open(voila).read().decode()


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
    one.run()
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


def test_the_talk_runs_as_a_voila_page(visit, folder):
    talk = Path(__file__).parents[2] / "notebooks" / "07_talk.ipynb"
    options = ["--no-browser", "--Voila.ip=127.0.0.1", "--token", "--port=8901"]
    with server(["voila", talk, *options], folder) as address:
        visit.page.goto(address)
        sampler = visit.page.locator(".sw-samplerpanel").first
        sampler.get_by_role("button", name="Step").click()
        expect(sampler.locator(".sw-current b")).to_have_text("Chain 0 at iteration 1")
        expect(visit.page.locator(".sw-effectexplorer .sw-sentence")).to_contain_text(
            "open surgery"
        )
        expect(visit.page.locator(".sw-error")).to_have_count(0)
        # Voilà's own page asks the web for icon fonts, which nothing here uses.
        assert [error for error in visit.errors if "fontawesome" not in error] == []
