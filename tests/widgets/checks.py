"""What every page must pass in a browser: readable type, nothing cut off, and axe-core."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

SMALLEST_TYPE = 11
# For each page, a part that it draws last.
DRAWN = {
    "Data": ".sw-summary",
    "Prior": ".sw-sharing svg",
    "Sampling": ".sw-draws",
    "Answer": ".sw-estimates svg",
    "For whom": ".sw-arms table",
    "Tree": ".sw-treeexplorer svg",
    "Credible ball": ".sw-distances svg",
    "Effects": ".sw-groups svg",
    "Sensitivity": ".sw-sensitivityexplorer button",
    "Export": ".sw-code",
}
_CUT_OFF = """root =>
    [...root.querySelectorAll("button, b, small, select, .sw-caption, .sw-view > div > svg text")]
    .filter(el => el.checkVisibility() && !el.closest(".sw-frame, .sw-scroll"))
    .filter(el => {
        const [box, around] = [el, el.ownerSVGElement ?? root].map(e => e.getBoundingClientRect());
        const clipped = el.clientWidth > 0 && !el.ownerSVGElement && el.tagName != "SELECT"
            && el.scrollWidth > el.clientWidth + 1;
        return box.width && (clipped || box.left < around.left - 1 || box.right > around.right + 1);
    }).map(el => el.textContent)"""
_SMALL_TYPE = """(root, smallest) => [...root.querySelectorAll(":not(style, title)")]
    .filter(el => el.checkVisibility())
    .filter(el => [...el.childNodes].some(node => node.nodeType == 3 && node.data.trim()))
    .map(el => {
        const scale = el.ownerSVGElement ? Math.hypot(el.getScreenCTM().a, el.getScreenCTM().b) : 1;
        return [el.textContent, scale * parseFloat(getComputedStyle(el).fontSize)];
    }).filter(([, size]) => size < smallest - 0.01)"""


def settle(studio, page):
    """Turn to a page, and wait until it has finished drawing."""
    studio.turn_to(page)
    expect(studio.find(DRAWN[page]).first).to_be_visible()
    expect(studio.find(".sw-drawing")).to_have_count(0)
    studio.page.evaluate(
        "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )


def cut_off(studio):
    """List the text on the page that is cut off."""
    return [f"cut off: {text}" for text in studio.root.evaluate(_CUT_OFF)]


def unreadable(studio):
    """List the text on the page that is cut off or too small, and any error shown."""
    return [
        *cut_off(studio),
        *(f"{px:.1f} px: {text}" for text, px in studio.root.evaluate(_SMALL_TYPE, SMALLEST_TYPE)),
        *studio.find(".sw-error").all_inner_texts(),
    ]


def inaccessible(studio):
    """List axe-core's serious and critical findings in the Studio."""
    loaded = studio.page.evaluate("'axe' in window")
    axe = Axe("0") if loaded else Axe()
    found = axe.run(studio.page, context=".sw-studio").response["violations"]
    return [
        f"{finding['id']}: {node['html'][:160]}"
        for finding in found
        if finding["impact"] in ("serious", "critical")
        for node in finding["nodes"]
    ]


def faults_by_page(studio, *checks, pages=DRAWN):
    """Visit every page, and return what the checks find on it."""
    faults = {}
    for page in pages:
        settle(studio, page)
        faults[page] = [fault for check in checks for fault in check(studio)]
    return {page: found for page, found in faults.items() if found}
