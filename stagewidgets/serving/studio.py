"""The command ``stagewidgets studio``."""

import tempfile
from pathlib import Path
from typing import Any

import nbformat

from .server import Site, serve


def serve_studio(
    file: Path | None, reading: dict[str, Any], port: int, browse: bool, theme: str
) -> None:
    """Serve the Studio until interrupted, opened on `file` if there is one."""
    site = Site("Studio", "page.html.j2", port, browse, theme)
    studio = "sw.Studio()"
    if file is not None:
        from ..widgets.pages.data.sources import from_file  # slow, and else only a kernel needs it

        from_file(str(file), None, reading)  # a bad file is reported here, not in the browser
        studio = f"sw.Studio({str(file.resolve())!r}, reading={reading!r})"
    cell = nbformat.v4.new_code_cell(f"import stagewidgets as sw\n{studio}")
    notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"title": "stagewidgets Studio"})
    # In an empty folder, no file of the user's can be imported in place of a library.
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, path := Path(folder, "Studio.ipynb"))
        serve(path, site)
