"""Starting and leaving `stagewidgets studio`, with real servers on loopback."""

import json
import os
import socket
import sys
import urllib.error
import urllib.request
from functools import partial
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import stagewidgets as sw
from stagewidgets.serving import server as serving
from stagewidgets.serving.studio import serve_studio

from . import driving
from .browser import PATIENCE, StudioPage, server

pytestmark = pytest.mark.browser
until = partial(driving.until, seconds=PATIENCE / 1000)
ELSEWHERE = "127.0.0.2"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def status(address):
    try:
        return DIRECT.open(address).status
    except urllib.error.HTTPError as refusal:
        return refusal.code


def kernel_of(page):
    """Return the address that answers 200 while the page's kernel lives, and then 404."""
    kernel = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
    return page.url.replace("/?", f"/api/kernels/{kernel}?")


@pytest.fixture(scope="module")
def started(browser, tmp_path_factory):
    """The README's command, among settings that would each move the server or drop its token."""
    folder = tmp_path_factory.mktemp("started")
    settings = {
        "ip": ELSEWHERE,
        "token": "",
        "port": 8999,
        "base_url": "/x/",
        "open_browser": False,
    }
    hostile = {"Voila": settings, "ServerApp": settings, "IdentityProvider": {"token": ""}}
    for place in (folder, folder / "JUPYTER_CONFIG_DIR", folder / "more"):
        place.mkdir(exist_ok=True)
        for name in ("voila", "jupyter_config", "jupyter_server_config"):
            (place / f"{name}.json").write_text(json.dumps(hostile))

    other_python = folder / "JUPYTER_DATA_DIR" / "kernels" / "python3"
    other_python.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "other", "language": "python"}
    (other_python / "kernel.json").write_text(json.dumps(spec))
    handed, recorder = folder / "handed.txt", folder / "recorder.py"
    recorder.write_text(f"import sys\nopen({str(handed)!r}, 'w').write(sys.argv[1] + '\\n')")
    variables = {
        "BROWSER": f"'{sys.executable}' '{recorder}' %s",
        "JUPYTER_CONFIG_PATH": str(folder / "more"),
        "JUPYTER_TOKEN": "chosen",
        "VOILA__Voila__ip": ELSEWHERE,
        "VOILA__Voila__token": "chosen",
        "VOILA_APP_IP": ELSEWHERE,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        with server(["stagewidgets", "studio"], folder) as printed:
            until(lambda: handed.exists() and handed.read_text().endswith("\n"))
            yield printed, handed.read_text().strip()


def test_no_setting_moves_the_server_or_changes_its_token(started):
    printed, handed = started
    assert handed == printed
    address = urlsplit(handed)
    assert (address.hostname, address.path) == ("127.0.0.1", "/")
    assert address.port != 8999
    with socket.socket() as probe:
        probe.settimeout(5)
        assert probe.connect_ex((ELSEWHERE, address.port)) != 0
    root = handed.partition("?")[0]
    kernel = f"{root}api/kernels/00000000-0000-0000-0000-000000000000?"
    answers = [status(kernel + query) for query in ("", "token=chosen", address.query)]
    assert answers == [403, 403, 404]
    assert "kernelId" not in DIRECT.open(root).read().decode()


def test_the_handed_address_opens_and_leaving_asks_and_ends_the_kernel(started, visit):
    page, asked = visit.page, []
    page.on("dialog", lambda dialog: asked.append(dialog.type))
    page.goto(started[1])
    StudioPage(page).turn_to("Prior")
    untouched = kernel_of(page)
    assert status(untouched) == 200
    page.reload()  # turning pages is no work to lose
    until(lambda: status(untouched) == 404)
    assert asked == []

    studio = StudioPage(page)
    studio.press("Run")
    used = kernel_of(page)
    with page.expect_event("dialog") as question:
        page.evaluate("setTimeout(() => location.reload())")
    assert question.value.type == "beforeunload"
    question.value.dismiss()
    expect(studio.button("Sample more")).to_be_enabled()
    studio.turn_to("Effects")  # the kernel still answers
    expect(studio.find(".sw-sentence")).to_contain_text("open surgery")
    assert (visit.errors, visit.outside) == ([], [])

    page.close()
    until(lambda: status(used) == 404)


def test_jupyter_is_set_to_end_only_kernels_that_no_page_uses(tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    server = serving._Server(serving.Site("Studio", "page.html.j2", 8866, browse=False))
    server.initialize([str(tmp_path)])
    kernels = server.init_settings()["kernel_manager"]
    assert (kernels.cull_idle_timeout, kernels.cull_connected) == (300, False)


def test_a_relative_data_folder_is_found_from_the_kernel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STAGEWIDGETS_DATA", "files")
    for name in ("initialize", "start"):
        monkeypatch.setattr(serving._Server, name, lambda *arguments: None)
    serve_studio(None, {}, 8866, False, "light")
    assert os.environ["STAGEWIDGETS_DATA"] == str(tmp_path.resolve() / "files")


def test_a_port_out_of_range_is_named():
    with pytest.raises(sw.StagewidgetsError, match="1 to 65535; got 70000"):
        serve_studio(None, {}, 70000, False, "light")
