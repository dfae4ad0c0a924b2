"""Real servers on loopback, and headless Chromium pointed at them."""

import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

PATIENCE = 50_000  # ms; no page waits for compiling, which the `browser` fixture does first
expect.set_options(timeout=PATIENCE)
_IN_FRONT = """list => {
    const box = list.getBoundingClientRect();
    const below = Math.min(box.height - 3, 90);
    return list.contains(document.elementFromPoint(box.x + 9, box.y + below));
}"""
_WAY_TO = """control => control === document.activeElement ? "" :
    control.compareDocumentPosition(document.activeElement) & Node.DOCUMENT_POSITION_FOLLOWING
    ? "Shift+Tab" : "Tab"
"""


def find_chromium():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        flags.append("--disable-gpu")
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        yield browser
        browser.close()


def _listening(log):
    """Return the address that a server has printed, once it answers there."""
    found = re.search(r"(http://127\.0\.0\.1:(\d+)/\S*token=\w+)\s", log)
    with socket.socket() as probe:
        return found and probe.connect_ex(("127.0.0.1", int(found[2]))) == 0 and found[1]


@contextmanager
def server(arguments, folder, python=sys.executable):
    """Start a server with private Jupyter settings; yield the address that it prints."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | {name: str(Path(folder, name)) for name in names}
    log = Path(folder, f"server-{secrets.token_hex(4)}.log")
    with log.open("w") as output:
        process = subprocess.Popen(
            [python, "-m", *map(str, arguments)], cwd=folder, env=env, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not (address := _listening(log.read_text())):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield address
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


def studio_server(folder, *arguments, **options):
    return server(["stagewidgets", "studio", "--no-browser", *arguments], folder, **options)


def lab_server(folder):
    settings = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.allow_root": True,
        "LabApp.expose_app_in_browser": True,
        "LabApp.news_url": "None",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    return server(
        ["jupyterlab", "--no-browser", *(f"--{k}={v}" for k, v in settings.items())], folder
    )


class Visit:
    """A page, with the errors on its console and any request that would leave the machine."""

    latest = None

    def __init__(self, browser, width=1280, height=1100):
        Visit.latest = self
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE)
        self.errors, self.outside, self.late = [], [], []
        self.page.on("pageerror", lambda error: self._record(str(error)))
        self.page.on("console", self._log)
        # Playwright asks Chromium for file choosers when the first listener comes, and does not
        # wait for its answer. A key sent just then can overtake it, and the chooser is cancelled.
        self.page.on("filechooser", lambda chooser: None)
        self.page.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), self._refuse)

    def _log(self, message):
        if message.type == "error":
            self._record(f"{message.text} ({message.location['url']})")

    def _record(self, error):
        # anywidget says this of any script that loads slowly; the views recover, in `dom.js`.
        (self.late if "[anywidget] Failed to initialize model" in error else self.errors).append(
            error
        )

    def load_scripts_late(self):
        """Make anywidget's two seconds for loading a script run out at once."""
        self.page.add_init_script(
            "{ const wait = AbortSignal.timeout.bind(AbortSignal);"
            "AbortSignal.timeout = ms => wait(ms == 2000 ? 0 : ms); }"
        )

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def run_in_lab(self, address, folder, *cells):
        name = f"test-{secrets.token_hex(4)}.ipynb"
        blank = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = {
            "cells": [blank | {"source": cell} for cell in cells],
            "metadata": {"kernelspec": kernel},
        }
        Path(folder, name).write_text(json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 4}))
        self.page.goto(address.replace("/lab?", f"/lab/tree/{name}?reset&"))
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
            "?.kernel?.status == 'idle'"
        )
        self.page.evaluate("jupyterapp.shell.collapseLeft()")
        self.run_cell(0)
        return Path(folder, name)

    def run_cell(self, number):
        self.page.evaluate(f"jupyterapp.shell.currentWidget.content.activeCellIndex = {number}")
        self.command("notebook:run-cell")

    def command(self, name, **arguments):
        self.page.evaluate(
            "([name, a]) => void jupyterapp.commands.execute(name, a)", [name, arguments]
        )


class StudioPage:
    """What a user does to a Studio."""

    def __init__(self, page, number=0):
        self.page, self.root = page, page.locator(".sw-studio").nth(number)
        expect(self.root.locator(".sw-preview")).to_be_visible()

    def find(self, selector):
        return self.root.locator(selector).filter(visible=True)

    def button(self, name):
        found = self.root.get_by_role("button", name=name, exact=True)
        # A warning about short chains repeats this button of the top bar as its remedy.
        return found.first if name == "Sample more" else found

    def press(self, name):
        self.button(name).click()

    def turn_to(self, page):
        self.press(page)
        expect(self.find(".sw-current.jupyter-button")).to_have_text(page)

    def choose(self, field, label):
        self.find(f".sw-{field} select").select_option(label=label.replace(" ", "\xa0"))

    def type(self, field, text):
        self.find(f".sw-{field} input").fill(str(text))
        self.page.keyboard.press("Tab")

    def slide(self, field, share):
        slider = self.find(f".sw-{field} input[type=range]").first
        box = slider.bounding_box()
        slider.click(position={"x": share * box["width"], "y": box["height"] / 2})

    def picker(self, name):
        return self.root.get_by_role("combobox", name=name, exact=True)

    def pick(self, picker, name):
        """Choose a column with the mouse, opening the list if it is not open yet."""
        if self.picker(picker).get_attribute("aria-expanded") != "true":
            self.picker(picker).click()
        assert self.find("[role=listbox]").evaluate(_IN_FRONT)
        self.find("[role=option]").filter(has=self.page.get_by_text(name, exact=True)).click()
        expect(self.button(f"Remove {name}")).to_be_attached()

    def tab_to(self, control):
        """Reach a control with the Tab key alone, going whichever way it lies."""
        expect(control).to_be_enabled()
        element = control.element_handle()  # finding a role anew at each key is slow
        for _ in range(200):
            if not (way := element.evaluate(_WAY_TO)):
                return
            self.page.keyboard.press(way)
        raise AssertionError(f"Tab does not reach {control}")

    def upload(self, path):
        self.root.locator("input[type=file]").set_input_files(path)

    def run(self):
        self.press("Run")
        expect(self.find(".sw-status")).to_contain_text("Done")
        expect(self.button("Sample more")).to_be_enabled()
        expect(self.find(".sw-stale")).to_have_count(0)

    def answer(self):
        """Press Run, and wait for the Answer page."""
        self.press("Run")
        expect(self.find(".sw-answer")).to_contain_text("95% interval")
        expect(self.find(".sw-estimates svg")).to_be_visible()


class KeyboardUser(StudioPage):
    """Does the same with keys alone, and counts the choices."""

    choices = 0

    def _strike(self, control, text, key):
        self.tab_to(control)
        self.page.keyboard.type(text)
        self.page.keyboard.press(key)
        self.choices += 1

    def press(self, name):
        self._strike(self.button(name), "", "Enter")

    def choose(self, field, label):
        control = self.find(f".sw-{field} select")
        self._strike(control, label.partition(" ")[0], "Tab")
        expect(control.locator("option:checked")).to_have_text(label)

    def type(self, field, text):
        self._strike(self.find(f".sw-{field} input"), str(text), "Enter")

    def pick(self, picker, name):
        self._strike(self.picker(picker), name, "Enter")

    def upload(self, path):
        with self.page.expect_file_chooser() as chooser:
            self.press("Open a file…")
        chooser.value.set_files(path)
        expect(self.find(".sw-headline")).to_contain_text(path.name)
