"""Retake the manual's pictures of the Studio: `python -m tests.widgets.screenshots`."""

import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from .browser import StudioPage, Visit, chromium, studio_server
from .checks import settle

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def shoot(studio, page, name):
    settle(studio, page)
    studio.page.mouse.move(0, 0)
    studio.root.screenshot(path=(path := IMAGES / f"{name}.png"), animations="disabled")
    Image.open(path).convert("RGB").save(path, optimize=True)


def open_example(visit, address, title):
    visit.page.goto(address)
    studio = StudioPage(visit.page)
    studio.choose("examples", title)
    expect(studio.find(".sw-headline")).to_contain_text(title)
    return studio


def set_seed(studio):
    studio.turn_to("Sampling")
    studio.type("rng", 1)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        studio_server(folder) as address,
    ):
        visit = Visit(browser, height=1800)
        studio = open_example(visit, address, "NHEFS, as it comes")
        shoot(studio, "Data", "data")
        shoot(studio, "Prior", "prior")
        set_seed(studio)
        studio.answer()
        shoot(studio, "Answer", "studio")
        shoot(studio, "Credible ball", "ball")
        settle(studio, "Tree")
        studio.find(".sw-tree .vertex").last.click()
        expect(studio.find(".sw-marked-row")).to_have_count(1)
        shoot(studio, "Tree", "tree")

        studio = open_example(visit, f"{address}&theme=dark", "Cesarean sections")
        set_seed(studio)
        studio.choose("method", "MCMC")
        studio.type("tune", 200)
        studio.answer()
        shoot(studio, "Effects", "effects")
        studio.turn_to("Sampling")
        expect(studio.find(".sw-diagnostics")).to_be_visible()
        shoot(studio, "Sampling", "sampling")


if __name__ == "__main__":
    main()
