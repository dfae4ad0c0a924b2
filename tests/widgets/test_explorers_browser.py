"""The pages that explore a result, in Chromium, on small trees and on a large one."""

import re

import pytest
from playwright.sync_api import expect

import stagewidgets as sw

from ..benchmarks.common import binary_table
from ..support import fit, trial
from ..workflow.test_effect_stages import QUESTION, planted
from .browser import KeyboardUser, StudioPage, studio_server
from .checks import inaccessible, settle, unreadable

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def small():
    return fit(trial(2000).assign(w=lambda table: table.index % 3)[["z", "w", "t", "y"]])


@pytest.fixture(scope="module")
def address(browser, small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("explored")
    small.save(folder / "shown.stg")
    with studio_server(folder, "shown.stg") as address:
        yield address, folder / "shown.stg"


def opened(visit, address, post, query=""):
    post.save(address[1])  # each visit opens the file anew
    visit.page.goto(address[0] + query)
    expect(visit.page.locator(".sw-status")).to_contain_text("Done")
    visit.page.get_by_role("button", name="Data", exact=True).click()
    return StudioPage(visit.page)


def test_a_small_tree_is_linked_to_its_heatmap_ball_and_effects(visit, address, small):
    studio = opened(visit, address, small)
    find = studio.find
    settle(studio, "Tree")
    find("[data-vertex=v3_7]").click()
    expect(find("[data-vertex=v3_7]")).to_have_attribute("data-mark", "chosen")
    expect(find(".sw-details")).to_contain_text("z = 1, w = 0, t = 1: stage s")
    expect(find(".sw-linked .sw-strong")).to_have_text("1 · 0 · 1")
    expect(find(".sw-cate .sw-chosen")).to_contain_text("z = 1, w = 0")
    cell = find(".sw-matrix").bounding_box()["width"] / 12
    find(".sw-matrix").click(position={"x": 2.5 * cell, "y": 0.5 * cell})
    chance = small.coclustering().iloc[0, 2]
    expect(find(".sw-details")).to_contain_text(f"with probability {chance:.2f}")
    expect(find("[data-mark=chosen]")).to_have_count(2)
    width = find(".sw-canvas").bounding_box()["width"]
    studio.press("Zoom in")
    assert find(".sw-canvas").bounding_box()["width"] == pytest.approx(1.5 * width, rel=0.02)
    studio.choose("kind", "chain event graph")
    expect(find(".sw-tree b")).to_have_text("Estimated chain event graph")

    studio.turn_to("Credible ball")
    ball = small.credible_ball()
    expect(find(".sw-distances")).to_contain_text(f"radius {ball.radius:.3f}")
    expect(find(".sw-member b")).to_contain_text("Most probable member 2 of")
    studio.choose("kind", "Upper bound")
    expect(find(".sw-about")).to_contain_text("is the estimate itself")
    expect(find(".sw-member")).to_have_count(0)
    studio.press("Next")
    expect(find(".sw-member b")).to_contain_text("Lower bound 1 of")
    moved = int((ball.matched("lower") != ball.estimate).sum())
    expect(find(".sw-member [data-mark=moved]")).to_have_count(moved)

    settle(studio, "Effects")
    find(".sw-groups .sw-row").last.click()
    expect(find(".sw-sentence")).to_contain_text(small.cate()[{"z": 1, "w": 2}].headline())
    assert visit.errors == []


def test_a_large_tree_is_compact_linked_by_keyboard_and_light_on_dark(visit, address):
    post = fit(binary_table(7, 3000), prior=sw.RulePrior())
    studio = opened(visit, address, post, "&theme=dark")
    find = studio.find
    settle(studio, "Tree")
    rules = post.rules()["rule"]
    expect(find(".sw-tree .vertex")).to_have_count(len(rules))
    find("[data-vertex^=s7_1_]").press("Enter")
    expect(find(".sw-details")).to_contain_text(f"Stage s1 of y: {rules[1]}")
    expect(find(".sw-relevance .sw-chosen")).to_have_count(rules[1].count("="))
    expect(find(".sw-marked-row")).to_have_count(1)

    fill = find("[data-vertex^=s7_0_] ellipse").get_attribute("fill")
    studio.choose("colour", "risk")
    expect(find("[data-vertex^=s7_0_] ellipse")).not_to_have_attribute("fill", fill)
    expect(studio.root).to_have_css("background-color", "rgb(17, 17, 17)")
    heading = find(".sw-tree text").filter(has_text="rows").first
    expect(heading).to_have_css("fill", re.compile(r"255, 255, 255"))
    assert visit.errors == []


def test_sixteen_contexts_fit_on_a_laptops_screen(visit, address):
    visit.page.set_viewport_size({"width": 1280, "height": 720})
    studio = opened(visit, address, fit(binary_table(4, 3000)))
    for page in ("Tree", "Credible ball"):
        settle(studio, page)
        last = studio.find("[data-vertex=v4_15]").first.bounding_box()
        assert last["y"] + last["height"] < 720


@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
def test_a_stage_of_the_effect_is_chosen_by_click_or_by_keyboard(visit, address):
    table = planted(800, size=3).replace({"sex": {"f": "<i>f"}})
    post = fit(table, **QUESTION, prior=sw.RulePrior(max_depth=1))
    visit.page.set_viewport_size({"width": 1280, "height": 720})
    studio, rules = opened(visit, address, post), post.effect_stages().rules()["rule"]
    keys, find = KeyboardUser(visit.page), studio.find
    settle(studio, "For whom")
    find("[data-vertex=effect_s1]").click()
    expect(find(".sw-arms")).to_contain_text(f"Stage s1: {rules[1]}")
    keys.tab_to(find("[data-vertex=effect_s0]"))
    visit.page.keyboard.press("Enter")
    expect(find("[data-vertex=effect_s0]")).to_have_attribute("data-mark", "chosen")
    expect(find(".sw-people")).to_contain_text("Who is in s0")
    keys.press("Check on held-out rows")
    expect(find(".sw-thirds")).to_contain_text("highest third")
    assert find(".sw-frame").evaluate("frame => frame.scrollWidth <= frame.clientWidth")
    assert [*unreadable(studio), *inaccessible(studio), *visit.errors] == []
