"""Driving widgets without a browser."""

import time

PATIENCE = 600  # seconds; it only bounds a hang, and compiling on a busy machine takes minutes


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def position(editor, name):
    return [str(column.name) for column in editor._choices.columns].index(name)


def pick(editor, role, *names):
    for name in names:
        editor._form.pickers[role]._handle_custom_msg({"add": position(editor, name)}, [])


def edit(editor, name, **changes):
    editor._list._handle_custom_msg({"id": position(editor, name), **changes}, [])


def row(editor, name):
    return next(item for item in editor._list.items if item["name"] == name)


def press(notices, label):
    number = next(i for i, item in enumerate(notices.items) if label in item["remedies"])
    notices._handle_custom_msg({"notice": number, "label": label}, [])


def said(*places):
    return " ".join(item["text"] for notices in places for item in notices.items)


def upload(editor, name, content, piece=1000):
    for offset in range(0, max(len(content), 1), piece):
        message = {"name": name, "size": len(content), "offset": offset}
        editor._source.upload._handle_custom_msg(message, [content[offset : offset + piece]])


def replay(code, **names):
    exec(code, names)
    return names["post"]


def parts_of(widget):
    yield widget
    for child in getattr(widget, "children", []):
        yield from parts_of(child)


def is_shown(part):
    return "sw-hidden" not in part._dom_classes


def visit_every_page(studio):
    for page in studio._pages:
        studio.show(page)
        studio.wait()
    return {page: panel.error for page, panel in studio._pages.items() if panel.error}
