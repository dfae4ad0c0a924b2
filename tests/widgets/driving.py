"""Driving widgets without a browser."""

import time


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def edit(editor, name, **changes):
    editor._list.items = [
        item | changes if item["name"] == name else item for item in editor._list.items
    ]


def upload(editor, name, content, piece=1000):
    for offset in range(0, max(len(content), 1), piece):
        message = {"name": name, "size": len(content), "offset": offset}
        editor._source.upload._handle_custom_msg(message, [content[offset : offset + piece]])


def replay(code, **names):
    exec(code, names)
    return names["post"]


def visit_every_page(studio):
    for page in studio._pages:
        studio.show(page)
        studio.wait()
    return {page: panel.error for page, panel in studio._pages.items() if panel.error}
