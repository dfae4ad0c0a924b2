"""Reading what a drawing says."""

from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def vertices(svg):
    groups = ElementTree.fromstring(svg).iter(f"{SVG}g")
    return {g.get("id"): g for g in groups if "vertex" in g.get("class", "")}


def circle(vertex):
    return next(vertex.iter(f"{SVG}ellipse")).attrib


def tooltip(vertex):
    return next(vertex.iter(f"{SVG}a")).get("{http://www.w3.org/1999/xlink}title")


def line_of(svg, vertex):
    """The texts to the right of a vertex, on its line."""
    x, y = (float(circle(vertex)[name]) for name in ("cx", "cy"))
    found = [
        (float(text.get("x")), text.text)
        for text in ElementTree.fromstring(svg).iter(f"{SVG}text")
        if abs(float(text.get("y")) - 3 - y) < 4 and float(text.get("x")) > x + 10
    ]
    return [text for _, text in sorted(found)]
