"""Check that another environment serves the Studio: `python -m tests.widgets.installed PYTHON`."""

import sys
import tempfile

from playwright.sync_api import expect

from .browser import StudioPage, Visit, chromium, studio_server

if __name__ == "__main__":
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
