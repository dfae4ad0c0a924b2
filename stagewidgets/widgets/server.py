"""Serving the Studio as a page, with Voilà: on loopback, behind a token."""

import json
import secrets
import tempfile
from pathlib import Path
from typing import Any

from .kit.code import call
from .pages.data.sources import from_file


def _notebook(source: str) -> str:
    cell: dict[str, Any] = {
        "cell_type": "code",
        "metadata": {},
        "outputs": [],
        "execution_count": None,
    }
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "title": "stagewidgets Studio"}
    cells = [cell | {"source": source}]
    return json.dumps({"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 4})


def serve(file: Path | None, reading: dict[str, Any], port: int, browse: bool, theme: str) -> None:
    """Serve until interrupted. If `port` is taken, a nearby one is used."""
    from traitlets.config import Config
    from voila.app import Voila

    studio = "sw.Studio()"
    if file is not None:
        from_file(str(file), None, reading)  # a bad file is reported here, not in the browser
        studio = call("sw.Studio", str(file.resolve()), reading=reading or None)
    token = secrets.token_hex(24)

    class Server(Voila):
        def setup_template_dirs(self) -> None:
            super().setup_template_dirs()
            self.template_paths.insert(0, str(Path(__file__).with_name("static") / "voila"))

        def launch_browser(self) -> None:
            address = f"http://127.0.0.1:{self.port}/?token={token}"
            print(f"The Studio is at {address}\nPress Ctrl+C to stop it.", flush=True)
            if browse:
                super().launch_browser()

    # The folder holds only the notebook, so the server has no other file to give away.
    with tempfile.TemporaryDirectory() as folder:
        notebook = Path(folder, "Studio.ipynb")
        notebook.write_text(_notebook(f"import stagewidgets as sw\n{studio}"), "utf-8")
        config = Config()
        config.Voila.update(
            ip="127.0.0.1", port=port, token=token, open_browser=True, log_level="ERROR"
        )
        config.VoilaConfiguration.update(theme=theme, show_tracebacks=True)
        # Voilà's kernel must be this Python, whatever kernel named python3 the user has.
        config.KernelSpecManager.kernel_dirs = []
        server = Server(config=config)
        server.initialize([str(notebook)])
        server.start()
