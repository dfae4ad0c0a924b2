import os
import stat

import pytest

from stagewidgets.base.files import write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes and terminals")


@posix
@pytest.mark.parametrize("content", [b"whole", lambda file: file.write(b"whole") + file.tell()])
def test_a_pipe_is_written_to_and_not_replaced(content, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "link").symlink_to(pipe)
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(link, content)
    assert os.read(reading, 99) == b"whole"
    os.close(reading)
    assert stat.S_ISFIFO(pipe.stat().st_mode)


@posix
def test_a_device_is_written_to():
    reading, device = os.openpty()
    write_atomically(os.ttyname(device), b"w")
    assert os.read(reading, 1) == b"w"
    for end in (reading, device):
        os.close(end)


def test_a_refusal_names_the_users_file_and_keeps_it(tmp_path, monkeypatch):
    def refuse(source, target):
        raise PermissionError(13, "Permission denied", str(source), None, str(target))

    (path := tmp_path / "open in Excel.csv").write_bytes(b"old")
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError, match=r"denied: '[^']*open in Excel\.csv'$"):
        write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
