"""The Studio's response on NHEFS and the cesarean data, from an input to the painted change."""

import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

import stagewidgets as sw
from stagewidgets.widgets.kit.warming import rehearse

from ..widgets.browser import StudioPage, Visit, chromium, studio_server
from ..widgets.checks import DRAWN, settle
from .common import report

REPEATS = 7
WATCH = """([selector, wanted]) => {
    const read = () => [...document.querySelectorAll(selector)].map(el => el.outerHTML).join();
    const before = read();
    window.took = new Promise(done => {
        let began;
        for (const name of ["mousedown", "click", "change"]) {
            const options = {capture: true, once: true};
            window.addEventListener(name, () => began ??= performance.now(), options);
        }
        const look = () => {
            const now = read();
            if (now && now !== before && now.includes(wanted)) done(performance.now() - began);
            else requestAnimationFrame(look);
        };
        look();
    });
}"""


def first_draws():
    """Time what the kernel does for each page when it is first shown, after a rehearsal."""
    folder = Path(os.environ["STAGEWIDGETS_DATA"])
    nhefs = sw.datasets.nhefs(raw=True)
    heart = sw.read_table(folder / "heart_catheter.csv.gz")
    eight = ["age", "meno", "size", "grade", "nodes", "pgr", "er", "chemo"]
    survey = {"weights": "WTMEC2YR", "clusters": "SDMVPSU", "strata": "SDMVSTRA", "treated": 2}
    cases = {
        "NHEFS": (nhefs, "qsmk", "wt82_71", nhefs.attrs["question"]["confounders"], {}),
        "NHANES": (folder / "nhanes.csv.gz", "RIAGENDR", "HI_CHOL", ["race", "agecat"], survey),
        "Rotterdam": (
            folder / "rotterdam.csv.gz",
            "hormon",
            "death",
            eight,
            {"time": "dtime", "horizon": 1826},
        ),
        "heart catheter": (
            heart,
            "RHC",
            "survival30",
            heart.columns.drop(["RHC", "survival30"]),
            {},
        ),
    }
    rehearse()
    for title, (data, treatment, outcome, confounders, options) in cases.items():
        began = time.process_time()
        app = sw.Studio(
            data, treatment=treatment, outcome=outcome, confounders=list(confounders), **options
        )
        took = {"Data": time.process_time() - began}
        app.show("Export")  # so that the run does not lead on to the Answer
        steps = {"the run": app.run} | {page: partial(app.show, page) for page in list(DRAWN)[1:]}
        for name, step in steps.items():
            began = time.process_time()
            step()
            app.wait()
            took[name] = time.process_time() - began
        app.close()
        times = ", ".join(f"{name} {seconds:.2f}" for name, seconds in took.items())
        report(f"Studio: first draws in CPU seconds ({title})", times, "1 s a page")


def studio():
    with (
        tempfile.TemporaryDirectory() as folder,
        studio_server(folder) as url,
        chromium() as browser,
    ):
        page = Visit(browser).page
        page.goto(url)
        app = StudioPage(page)

        def latency(act, selector, wanted=""):
            page.evaluate(WATCH, [selector, wanted])
            act()
            took = page.evaluate("window.took")
            time.sleep(0.4)
            return took

        def tell(work, times, goal):
            report(
                f"Studio: {work}",
                f"{np.median(times[1:]):.0f} ms, at worst {max(times[1:]):.0f}",
                goal,
            )

        def redraws(title, slider, vertex):
            app.turn_to("Data")
            app.choose("examples", title)
            expect(app.find(".sw-headline")).to_contain_text(title)
            app.answer()
            moves = [
                (
                    "Answer",
                    "another population",
                    lambda i: app.choose("population", ["the treated", "everyone"][i % 2]),
                    ".sw-estimates svg",
                ),
                (
                    "Tree",
                    "a click on a vertex",
                    lambda i: app.find(f".sw-tree [data-vertex^={vertex}]").nth(-1 - i % 4).click(),
                    ".sw-linked svg",
                ),
                ("Credible ball", "the next bound", lambda i: app.press("Next"), ".sw-member b"),
                (
                    "Credible ball",
                    "the ball's level",
                    lambda i: app.slide("level", 0.1 + 0.5 * (i % 2)),
                    ".sw-distances svg",
                ),
                (
                    "Effects",
                    "a click on a group",
                    lambda i: app.find(".sw-groups .sw-row").nth(i).click(),
                    ".sw-groups svg",
                ),
                (
                    "Prior",
                    "a slider",
                    lambda i: app.slide(slider, 0.3 + 0.4 * (i % 2)),
                    ".sw-sharing svg",
                ),
                (
                    "Data",
                    "moving a confounder",
                    lambda i: app.find("[title='Move down']").first.click(),
                    ".sw-order",
                ),
            ]
            for name, work, act, selector in moves:
                settle(app, name)
                times = [latency(partial(act, i), selector) for i in range(REPEATS + 1)]
                tell(f"{work} ({title})", times, "200 ms")

        redraws("NHEFS, as it comes", "min_rows", "s10_")
        redraws("Cesarean sections", "kappa", "v4_")

        app.turn_to("Sampling")
        app.choose("method", "MCMC")
        app.type("thin", 100)
        app.type("draws", 20_000)
        starts, stops = [], []
        for seed in range(REPEATS + 1):
            app.type("rng", seed)
            starts.append(latency(lambda: app.press("Run"), ".sw-log-posterior svg"))
            stops.append(latency(lambda: app.press("Stop"), ".sw-status", "Stopped"))
            expect(app.button("Sample more")).to_be_enabled()
        tell("Run to the first frame, MCMC", starts, "300 ms")
        tell("Stop to its answer", stops, "150 ms")
