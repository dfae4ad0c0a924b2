"""The talk: its slides in Chromium, copies of it, and excerpts of widgets."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

import stagewidgets as sw
from stagewidgets import cli, widgets
from stagewidgets.serving.talk import builtin_talk, mark_slides

from ..support import trial
from .browser import Visit, server

# The smallest type on the slide, as drawn, and whatever is off the screen or shrunk to fit.
MEASURE = """() => {
    const sheet = document.querySelector("#rendered_cells > div");
    const seen = [...sheet.querySelectorAll("*")]
        .filter(el => el.checkVisibility({visibilityProperty: true}));
    const isText = node => node.nodeType == 3 && node.data.trim();
    const worded = seen.filter(el => [...el.childNodes].some(isText));
    const size = el => parseFloat(getComputedStyle(el).fontSize) * (el.getScreenCTM?.().a ?? 1);
    const outside = [...worded, ...seen.filter(el => el.matches("img, svg"))].filter(el => {
        const box = el.getBoundingClientRect();
        return box.left < 0 || box.top < 0 || box.right > innerWidth || box.bottom > innerHeight;
    });
    return {
        height: sheet.offsetHeight,
        outside: outside.map(el => el.outerHTML.slice(0, 80)),
        smallest: Math.min(...worded.filter(el => !el.closest("[transform^=rotate]")).map(size)),
    };
}"""


class Slides:
    def __init__(self, page, address):
        self.page, self.counter = page, page.locator("nav [aria-live]")
        page.goto(address)  # the page ends when the last cell has run
        expect(page.locator("h1")).to_be_visible()

    def find(self, selector):
        return self.page.locator(selector).filter(visible=True)

    def go_to(self, heading):
        self.page.keyboard.press("Home")
        for _ in range(30):
            if self.find("h2").filter(has_text=heading).count():
                return
            self.page.keyboard.press("PageDown")
        pytest.fail(f"No slide is headed {heading}")

    def check_whole(self):
        measured = self.page.evaluate(MEASURE)
        assert (measured["height"], measured["outside"]) == (720, [])
        assert measured["smallest"] >= 20


@pytest.fixture(scope="module")
def talk(browser, tmp_path_factory):
    visit = Visit(browser, 1280, 720)
    with server(
        ["stagewidgets", "talk", "--no-browser"], tmp_path_factory.mktemp("talk")
    ) as address:
        yield Slides(visit.page, address), visit
        visit.page.close()


@pytest.mark.browser
def test_a_focused_control_keeps_its_keys(talk):
    slides, press = talk[0], talk[0].page.keyboard.press
    slides.go_to("How many stages")
    title = slides.find(".sw-stages b")
    before = title.text_content()
    slides.find(".sw-kappa input[type=range]").focus()
    press("End")
    expect(title).not_to_have_text(before)
    press("ArrowLeft")
    expect(slides.counter).to_have_text("8 / 15")
    press("PageDown")
    expect(slides.find(".sw-current b")).to_have_text("Chain 0 at iteration 1")
    expect(slides.find("button:text-is('Step')")).to_be_enabled()
    slides.find("button:text-is('Step')").focus()
    press("Space")
    expect(slides.find(".sw-current b")).to_have_text("Chain 0 at iteration 2")
    expect(slides.counter).to_have_text("9 / 15")
    press("ArrowRight")
    slides.find("[data-vertex=v2_1]").click()
    press("Escape")
    press("Space")
    expect(slides.counter).to_have_text("11 / 15")
    expect(slides.find(".sw-marked-row")).to_have_count(1)


@pytest.mark.browser
def test_every_slide_is_whole_and_the_answer_comes_last(talk):
    slides, visit = talk
    slides.page.keyboard.press("Home")
    shows = {1: "h1", 8: ".sw-stages svg", 9: ".sw-current svg", 10: ".sw-tree svg"}
    shows |= {11: ".sw-linked svg", 14: "h3"}
    texts = {}
    for slide in sorted([*range(1, 16), 3, 4, 7, 14, 15]):  # those five have a second step
        expect(slides.counter).to_have_text(f"{slide} / 15")
        expect(slides.find(f"[data-slide='{slide}'] {shows.get(slide, 'img')}")).to_be_visible()
        if slide == 9:
            slides.find("button:text-is('Run')").click()
            expect(slides.find(".sw-status")).to_contain_text(re.compile("Sampling: |Done"))
        slides.check_whole()
        texts[slide] = slides.page.locator("#rendered_cells").inner_text()
        slides.page.keyboard.press("ArrowRight")
    assert [slide for slide in texts if "reversed" in texts[slide]] == [4]
    assert [slide for slide in texts if "Probably open surgery" in texts[slide]] == [14]
    assert "+5 points" in texts[14]  # +5.4 by stratification
    assert "one answer for everyone" in texts[15]
    assert (visit.errors, visit.outside) == ([], [])


@pytest.mark.browser
def test_a_copy_presents_other_data_from_its_own_folder(visit, tmp_path):
    (tmp_path / "mine").mkdir()
    copy = tmp_path / "mine" / "talk.ipynb"
    assert cli.main(["talk", "--copy", str(copy)]) == 0
    notebook = nbformat.read(copy, 4)
    next(cell for cell in notebook.cells if cell.cell_type == "code").source = (
        "import stagewidgets as sw\n"
        "data, confounders = sw.read_table('trial.csv'), ['z']\n"
        "treatment, treated, control = 't', 1, 0\n"
        "outcome, event, event_is_good = 'y', 1, False"
    )
    nbformat.write(notebook, copy)
    with server(["stagewidgets", "talk", "mine/talk.ipynb", "--no-browser"], tmp_path) as address:
        visit.page.goto(address)  # the failing cell is a hidden one
        expect(visit.page.get_by_text("StagewidgetsError").first).to_be_visible()
        trial().to_csv(tmp_path / "mine" / "trial.csv", index=False)
        slides = Slides(visit.page, address)
        slides.go_to("So, which")
        expect(slides.find("h3")).to_contain_text("Very probably 0")  # t raises a bad outcome
        (tmp_path / "mine" / "private.png").write_bytes(b"x")
        assert not visit.page.request.get(address.replace("/?", "/voila/files/private.png?")).ok


def test_a_copy_has_no_outputs_and_overwrites_nothing(tmp_path, capsys):
    assert cli.main(["talk", "--copy", str(tmp_path / "mine")]) == 0
    copy, original = (nbformat.read(path, 4) for path in (tmp_path / "mine.ipynb", builtin_talk()))
    assert [cell.source for cell in copy.cells] == [cell.source for cell in original.cells]
    assert not any(cell.get("outputs") for cell in copy.cells)
    assert cli.main(["talk", "--copy", str(tmp_path / "mine.ipynb")]) == 2
    assert "exists already" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("data.csv", "a,b", "--copy"),
        ("cut.ipynb", '{"cells": [', "damaged"),
        ("list.ipynb", "[]", "damaged"),
        ("empty.ipynb", nbformat.writes(nbformat.v4.new_notebook()), "no cells"),
    ],
)
def test_what_is_no_talk_is_refused_before_serving(tmp_path, capsys, name, content, said):
    (tmp_path / name).write_text(content)
    assert cli.main(["talk", str(tmp_path / name), "--no-browser"]) == 2
    assert said in capsys.readouterr().err


def test_headings_start_slides_unless_a_slide_type_says_otherwise():
    text, code = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    cells = [text("# Why"), code("# a comment"), text("### small"), text("## How")]
    cells.append(text("## Aside", metadata={"slideshow": {"slide_type": "notes"}}))
    notebook = nbformat.v4.new_notebook(cells=cells)
    mark_slides(notebook)
    roles = [cell.metadata.role for cell in notebook.cells]
    assert (roles, notebook.metadata.title) == (["slide", "body", "body", "slide", "hidden"], "Why")


def test_an_excerpt_shares_its_parts_and_leaves_them_open(make, stones):
    explorer = make(widgets.TreeExplorer, stones)
    excerpt = widgets.Excerpt(explorer, "colour", ["tree", "linked"])
    assert excerpt._body.children[1].children == (explorer._tree, explorer._heatmap)
    explorer.wait()
    explorer.error = "Something to mend."
    assert excerpt.error == explorer.error
    excerpt.close()
    assert explorer._tree.comm is not None
    with pytest.raises(sw.StagewidgetsError, match=r"heatmapp.*details"):
        widgets.Excerpt(explorer, "heatmapp")
