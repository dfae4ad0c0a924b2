"""Reading a page, the two real tables, and how a report on them prints."""

import re
from html.parser import HTMLParser

import pandas as pd

import stagewidgets as sw

from ..support import data_folder, unavailable
from ..widgets.browser import chromium, find_chromium


def real_fit(name):
    if name == "NHEFS":
        data = sw.datasets.nhefs(raw=True)
        return sw.fit(data, **data.attrs["question"], rng=0, progress=False)
    if not (path := data_folder() / "heart_catheter.csv.gz").is_file():
        unavailable("STAGEWIDGETS_DATA holds no heart_catheter.csv.gz")
    data, roles = pd.read_csv(path), {"treatment": "RHC", "outcome": "survival30"}
    confounders = [column for column in data if column not in roles.values()]
    return sw.fit(data, **roles, confounders=confounders, rng=0, progress=False)


def printed_pages(page):
    """Print to PDF in Chromium, and count the pages on whichever paper needs more."""
    if not find_chromium():
        unavailable("Chromium is not on PATH")
    with chromium() as browser:
        tab = browser.new_page()
        tab.set_content(page)
        prints = [tab.pdf(format=paper) for paper in ("A4", "Letter")]
    return max(len(re.findall(rb"/Type /Page\b", pdf)) for pdf in prints)


class Page(HTMLParser):
    """What a page says, which tags it uses, and what it links to."""

    def __init__(self, source):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data
