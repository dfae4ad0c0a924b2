import hashlib
import socket
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import stagewidgets as sw
from stagewidgets.data.downloads import Remote, locate

CONTENT = b"a,b\n1,2\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A file on a server of our own on loopback, and an empty cache."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "table.csv").write_bytes(CONTENT)
    monkeypatch.delenv("STAGEWIDGETS_DATA", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/table.csv"
    yield Remote(url, hashlib.sha256(CONTENT).hexdigest())
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once(served, tmp_path):
    assert locate(served).read_bytes() == CONTENT
    (tmp_path / "site" / "table.csv").unlink()
    assert locate(served).read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(served, tmp_path):
    with pytest.raises(sw.StagewidgetsError, match="checksum was wrong"):
        locate(replace(served, sha256="0" * 64))
    assert not list((tmp_path / "cache").iterdir())


def test_a_failed_download_says_which_file_to_put_where(served, tmp_path):
    (tmp_path / "site" / "table.csv").unlink()
    with pytest.raises(
        sw.StagewidgetsError,
        match=r"csv: the server answered 404.*put it in.*STAGEWIDGETS_DATA",
    ):
        locate(served)


def test_the_users_folder_comes_first_and_is_checked(served, tmp_path, monkeypatch):
    monkeypatch.setenv("STAGEWIDGETS_DATA", str(tmp_path / "site"))
    assert locate(served) == tmp_path / "site" / "table.csv"
    with pytest.raises(sw.StagewidgetsError, match="not the published file"):
        locate(replace(served, sha256="0" * 64))


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_server(served, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    with pytest.raises(sw.StagewidgetsError, match=r"cache folder .* cannot be written"):
        locate(served)


def test_a_server_that_is_not_there(served):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/table.csv"
        with pytest.raises(sw.StagewidgetsError, match="could not be reached"):
            locate(replace(served, url=url))
