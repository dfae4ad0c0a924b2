"""Retake the manual's pictures of the Studio: `python -m tests.widgets.screenshots`."""

import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from .browser import StudioPage, Visit, chromium, studio_server

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def shoot(studio, name, height=None):
    studio.page.mouse.move(0, 0)
    time.sleep(1.5)
    studio.root.screenshot(path=(path := IMAGES / f"{name}.png"))
    image = Image.open(path)
    image.crop((0, 0, image.width, height or image.height)).convert("RGB").save(path, optimize=True)


def open_nhefs(browser, address):
    page = Visit(browser, height=1600).page
    page.goto(address)
    studio = StudioPage(page)
    studio.choose("examples", "Quitting smoking (NHEFS)")
    studio.root.get_by_label("Role of smoking").select_option("unused")
    expect(studio.find(".sw-headline")).to_contain_text("age → quit_smoking")
    return studio


def main():
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        with studio_server(folder) as address:
            studio = open_nhefs(browser, address)
            shoot(studio, "data")
            studio.turn_to("Prior")
            shoot(studio, "prior")
            studio.turn_to("Sampling")
            studio.choose("method", "MCMC")
            for name, value in {"rng": 1, "tune": 200}.items():
                studio.type(name, value)
            studio.run()
            shoot(studio, "sampling")
            studio.turn_to("Credible ball")
            shoot(studio, "ball")
            studio.turn_to("Tree")
            studio.find("[data-vertex=v3_4]").click()
            shoot(studio, "tree")
            shoot(studio, "studio", height=740)
        with studio_server(folder, "--theme", "dark") as address:
            studio = open_nhefs(browser, address)
            studio.root.get_by_label("Large type").check()
            studio.run()
            studio.turn_to("Effects")
            studio.press("Pin this run")
            studio.turn_to("Prior")
            studio.slide("kappa", 0.8)
            expect(studio.find(".sw-stale")).to_be_visible()
            studio.run()
            studio.turn_to("Effects")
            shoot(studio, "effects")


if __name__ == "__main__":
    main()
