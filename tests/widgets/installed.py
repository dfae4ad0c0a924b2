"""Check that another environment serves its pages: `python -m tests.widgets.installed PYTHON`."""

import subprocess
import sys
import tempfile

from playwright.sync_api import expect

from .browser import StudioPage, Visit, chromium, server, studio_server

_COMPILE = "from stagewidgets.widgets.kit.warming import rehearse; rehearse()"

if __name__ == "__main__":
    # As in the other browser tests, no page's patience is spent on the compiler.
    subprocess.run([sys.argv[1], "-I", "-c", _COMPILE], check=True, capture_output=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        studio_server(folder, python=sys.argv[1]) as address,
        chromium() as browser,
    ):
        visit = Visit(browser)
        visit.page.goto(address)
        studio = StudioPage(visit.page)
        studio.run()
        studio.turn_to("Effects")
        expect(studio.find(".sw-sentence")).to_contain_text("open surgery")
        assert (visit.errors, visit.outside) == ([], [])
        talk = ["stagewidgets", "talk", "--no-browser"]
        with server(talk, folder, python=sys.argv[1]) as address:
            visit = Visit(browser)
            visit.page.goto(f"{address}#18")  # the verdict
            expect(visit.page.locator("h3")).to_contain_text("open surgery")
            expect(visit.page.locator("h3")).to_be_visible()
            assert (visit.errors, visit.outside) == ([], [])
