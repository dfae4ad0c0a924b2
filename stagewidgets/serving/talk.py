"""The command ``stagewidgets talk``: a notebook as slides."""

import shutil
import tempfile
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from ..errors import StagewidgetsError
from .server import Site, serve

# Jupyter's own slide types, which its editors can set.
_ROLES = {
    "slide": "slide",
    "subslide": "slide",
    "fragment": "fragment",
    "skip": "hidden",
    "notes": "hidden",
}


def builtin_talk() -> Path:
    """Return the talk: a wheel carries a copy, and a checkout has it among the notebooks."""
    here = Path(__file__)
    packaged = here.with_name("07_talk.ipynb")
    return packaged if packaged.is_file() else here.parents[2] / "notebooks" / packaged.name


def serve_talk(file: Path | None, port: int, browse: bool) -> None:
    """Serve a notebook as slides until interrupted; by default the built-in talk."""
    site = Site("talk", "slides.html.j2", port, browse, arrange=mark_slides)
    if file is not None:
        _read(file)  # a bad file is reported here, not in the browser
        serve(file, site)
        return
    with tempfile.TemporaryDirectory() as folder:
        serve(Path(shutil.copy(builtin_talk(), folder)), site)


def copy_talk(source: Path | None, target: Path) -> Path:
    """Write a talk without its outputs to a new file, and return that file."""
    notebook = _read(source or builtin_talk())
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    if target.suffix != ".ipynb":
        target = target.with_name(f"{target.name}.ipynb")
    try:
        with target.open("x", encoding="utf-8") as file:
            nbformat.write(notebook, file)
    except FileExistsError as error:
        raise StagewidgetsError(f"'{target}' exists already. Choose another name.") from error
    return target


def mark_slides(notebook: NotebookNode) -> None:
    """Tell the template each cell's role. Without a slide type, a heading starts a slide."""
    for cell in notebook.cells:
        heading = cell.cell_type == "markdown" and cell.source.lstrip().startswith(("# ", "## "))
        chosen = cell.metadata.get("slideshow", {}).get("slide_type")
        cell.metadata["role"] = _ROLES.get(chosen, "slide" if heading else "body")
        if heading:
            notebook.metadata.setdefault("title", cell.source.strip().splitlines()[0].strip("# "))


def _read(file: Path) -> NotebookNode:
    if file.suffix != ".ipynb" or not file.is_file():
        raise StagewidgetsError(
            f"'{file}' is not a notebook (.ipynb). To make one for your own data, run: "
            "stagewidgets talk --copy my_talk.ipynb"
        )
    try:
        notebook = nbformat.read(file, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise StagewidgetsError(f"'{file}' is damaged: it cannot be read as a notebook.") from error
    if not notebook.cells:
        raise StagewidgetsError(f"'{file}' has no cells, so there is nothing to show.")
    return notebook
