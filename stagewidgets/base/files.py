"""Writing a file so that a failure leaves the old one whole."""

import io
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..errors import StagewidgetsError

Content: TypeAlias = bytes | Callable[[BinaryIO], object]


def write_atomically(path: str | os.PathLike[str], content: Content) -> Path:
    """Write beside `path`, then rename over it. `content` is bytes, or a function that writes."""
    named = Path(path).expanduser()
    if named.exists() and not (named.is_file() or named.is_dir()):
        # Renaming would put a plain file in place of the pipe or device.
        whole = io.BytesIO()
        _write(whole, content)
        named.write_bytes(whole.getvalue())
        return named
    target = named.resolve()  # write through a link, not over it
    if not target.parent.is_dir() or target.is_dir():
        problem = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise StagewidgetsError(f"Cannot write '{path}': {problem}.")
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as file:
            if target.exists():
                shutil.copymode(target, scratch)
            _write(file, content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        if error.filename in (scratch, str(scratch)):  # a name that the user does not know
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()
    return named


def _write(file: BinaryIO, content: Content) -> None:
    if isinstance(content, bytes):
        file.write(content)
    else:
        content(file)
