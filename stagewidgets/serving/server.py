"""Serving one notebook with Voilà: on loopback, behind a token, with a kernel for each tab."""

import logging
import os
import secrets
import threading
import webbrowser
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler
from traitlets.config import Config
from voila.app import Voila
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler

from ..data.downloads import FOLDER_VARIABLE
from ..errors import StagewidgetsError

_LOOPBACK = "127.0.0.1"
_TEMPLATES = Path(__file__).with_name("templates")
# How long a kernel waits for a page that vanished without a word, and may yet reconnect.
_ORPHAN_SECONDS = 300
_GOING_AWAY = 1001  # the WebSocket code for a tab that is closed or left


@dataclass(frozen=True)
class Site:
    """What to serve, and how."""

    name: str  # as in "The Studio is at"
    template: str
    port: int
    browse: bool
    theme: str = "light"
    arrange: Callable[[NotebookNode], None] | None = None  # edits the notebook at each visit

    def __post_init__(self) -> None:
        if not 0 < self.port < 2**16:
            raise StagewidgetsError(f"The port must be from 1 to 65535; got {self.port}.")


class _Channel(VoilaKernelWebsocketHandler):
    """A page's line to its kernel. A busy browser closes a tab before the page can take leave."""

    async def open(self, kernel_id: str) -> None:
        self.set_nodelay(True)  # or a redraw's many small messages wait on each other
        await super().open(kernel_id)

    def on_close(self) -> None:
        super().on_close()
        if self.close_code == _GOING_AWAY:
            IOLoop.current().call_later(1, self._end_kernel)

    async def _end_kernel(self) -> None:
        kernels = self.kernel_manager
        if self.kernel_id in kernels and not kernels.get_kernel(self.kernel_id).shutting_down:
            await kernels.shutdown_kernel(self.kernel_id)


class _Server(Voila):
    def __init__(self, site: Site) -> None:
        self.site = site
        config = Config()
        config.Voila.update(
            ip=_LOOPBACK, port=site.port, token=secrets.token_hex(24), log_level="CRITICAL"
        )
        config.VoilaConfiguration.update(
            theme=site.theme,
            show_tracebacks=True,
            allow_template_override="NO",
            file_allowlist=[],  # a talk's folder may hold anything
            prelaunch_hook=self._before_kernel,
        )
        config.VoilaExporter.template_file = site.template
        # The default of 4 s can drop a page's output on a busy machine.
        config.VoilaExecutor.iopub_timeout = 600
        config.MappingKernelManager.update(
            cull_idle_timeout=_ORPHAN_SECONDS,
            cull_interval=_ORPHAN_SECONDS // 10,
            transport_encryption="auto",
        )
        super().__init__(config=config)

    def load_config_file(self, *arguments: Any, **options: Any) -> None:
        """Read no voila.json or voila.py: either could change the address or drop the token."""

    def setup_template_dirs(self) -> None:
        super().setup_template_dirs()
        self.template_paths.insert(0, str(_TEMPLATES))

    def init_settings(self) -> dict[str, Any]:
        settings = super().init_settings()
        # The kernel must be this Python, whatever kernel named python3 the user has.
        self.kernel_spec_manager.kernel_dirs = []
        return settings

    def init_handlers(self) -> list[tuple[Any, ...]]:
        return [
            (path, _Channel if handler is VoilaKernelWebsocketHandler else handler, *options)
            for path, handler, *options in super().init_handlers()
        ]

    def launch_browser(self) -> None:
        address = f"http://{self.ip}:{self.port}/?token={self.token}"
        print(f"The {self.site.name} is at {address}\nPress Ctrl+C to stop it.", flush=True)
        if self.site.browse:
            # Voilà's own way leaves out the token. Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=(address, 2), daemon=True).start()

    def _before_kernel(self, request: RequestHandler, notebook: NotebookNode, cwd: str) -> None:
        _ = request.xsrf_token  # sets the cookie without which a page may not end its kernel
        if self.site.arrange is not None:
            self.site.arrange(notebook)


def serve(notebook: Path, site: Site) -> None:
    """Serve until interrupted. If the port is taken, a nearby one is used."""
    if folder := os.environ.get(FOLDER_VARIABLE):  # kernels start in the notebook's folder
        os.environ[FOLDER_VARIABLE] = str(Path(folder).expanduser().resolve())
    logging.getLogger("tornado.general").setLevel(logging.ERROR)  # it remarks on Jupyter's pings
    server = _Server(site)
    server.initialize([str(notebook.resolve())])
    server.start()
