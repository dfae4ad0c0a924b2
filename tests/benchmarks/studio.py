"""The Studio's response on the cesarean data, from an input event to the painted change."""

import tempfile
import time

import numpy as np
from playwright.sync_api import expect

from ..widgets.browser import StudioPage, Visit, chromium, studio_server
from .common import report

REPEATS = 7
WATCH = """([selector, wanted]) => {
    const read = () => [...document.querySelectorAll(selector)].map(el => el.outerHTML).join();
    const before = read();
    window.took = new Promise(done => {
        let began;
        for (const name of ["mousedown", "click", "change"]) {
            const options = {capture: true, once: true};
            window.addEventListener(name, () => began = performance.now(), options);
        }
        const look = () => {
            const now = read();
            if (now && now !== before && now.includes(wanted)) done(performance.now() - began);
            else requestAnimationFrame(look);
        };
        look();
    });
}"""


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

        def measure(page_name, work, act, selector):
            app.turn_to(page_name)
            time.sleep(1)
            tell(
                work, [latency(lambda i=i: act(i), selector) for i in range(REPEATS + 1)], "200 ms"
            )

        app.choose("examples", "Cesarean sections")
        expect(app.find(".sw-headline")).to_contain_text("cesarean")
        app.run()
        measure(
            "Tree",
            "a click on a vertex",
            lambda i: app.find(f"[data-vertex=v4_{2 * i}]").click(),
            ".sw-cate svg",
        )
        measure("Credible ball", "the next bound", lambda i: app.press("Next"), ".sw-member b")
        measure(
            "Credible ball",
            "the ball's level",
            lambda i: app.slide("level", 0.1 + 0.5 * (i % 2)),
            ".sw-distances svg",
        )
        measure(
            "Effects",
            "a click on a profile",
            lambda i: app.find(".sw-groups .sw-row").nth(i).click(),
            ".sw-groups svg",
        )
        measure(
            "Prior",
            "the κ slider",
            lambda i: app.slide("kappa", 0.3 + 0.4 * (i % 2)),
            ".sw-sharing svg",
        )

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
