"""The .stg file: a zip of one JSON manifest and plain .npy arrays. See docs/file-format.md."""

import io
import json
import lzma
import math
import os
import struct
import tokenize
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ... import limits
from ..._version import __version__
from ...base.files import write_atomically
from ...errors import StagewidgetsError
from ...inference.coded_posterior import CodedPosterior
from .manifest import describe, restore

FORMAT = "stagewidgets posterior"
VERSION = 3
_MANIFEST = "manifest.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
    AttributeError,
    OSError,  # a flipped bit can name another compression, whose reader fails so
    lzma.LZMAError,
    struct.error,
    OverflowError,
    SyntaxError,
    tokenize.TokenError,  # of an array's header
)


def save(coded: CodedPosterior, target: str | os.PathLike[str] | BinaryIO) -> None:
    """Write to a path, atomically, or to an open file."""
    manifest, arrays = describe(coded)
    manifest = {"format": FORMAT, "version": VERSION, "written_by": __version__, **manifest}
    text = json.dumps(manifest, indent=1, default=_unsaveable)

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_MANIFEST, text)
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)

    if isinstance(target, str | os.PathLike):
        write_atomically(target, write)
    else:
        write(target)


def _unsaveable(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise StagewidgetsError(
        f"The column name {value!r} cannot be saved. Rename it to text or a number, and fit again."
    )


def is_posterior_file(source: Path | bytes) -> bool:
    """Tell one of our files from other zips, such as Excel's, by its first member."""
    if isinstance(source, Path):
        if not source.is_file():
            return False
        with source.open("rb") as file:
            source = file.read(64)
    return source.startswith(b"PK") and source.startswith(_MANIFEST.encode(), 30)


def load(source: str | os.PathLike[str] | BinaryIO) -> CodedPosterior:
    """Read a file, checking everything that a kernel would otherwise take on trust."""
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", "The file")
    try:
        content = Path(source).expanduser().read_bytes() if is_path else source.read()  # type: ignore[arg-type, union-attr]
    except OSError as error:
        raise StagewidgetsError(f"Cannot open '{name}': {error.strerror}.") from error
    foreign = f"'{name}' is not a saved stagewidgets posterior. To read a table, use read_table."
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * limits.MAX_DRAW_BYTES:
                raise ValueError("it claims to be larger than any fit can be")
            manifest = (
                json.loads(archive.read(_MANIFEST)) if _MANIFEST in archive.namelist() else {}
            )
            if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                problem = foreign
            elif manifest["version"] > VERSION:
                problem = (
                    f"'{name}' has format version {manifest['version']}, which is newer than this "
                    f"release reads ({VERSION}). Upgrade stagewidgets."
                )
            else:
                return restore(manifest, partial(_array, archive))
    except _DAMAGE as error:
        problem = f"'{name}' is truncated or damaged ({error}). Copy it again, or fit again."
        if isinstance(error, zipfile.BadZipFile) and not b"PK".startswith(content[:2]):
            problem = foreign
    raise StagewidgetsError(problem)


def _array(
    archive: zipfile.ZipFile,
    name: str,
    dtype: Any,
    shape: tuple[int | None, ...],
    below: Any = None,
    gaps: bool = False,
) -> np.ndarray:
    """Read an array of a known shape, whose values, given `below`, lie from 0 up to it.

    With `gaps`, they may be NaN.
    """
    member = io.BytesIO(content := archive.read(f"{name}.npy"))
    np.lib.format.read_magic(member)
    found, fortran, stored = np.lib.format.read_array_header_1_0(member)
    fits = len(found) == len(shape) and all(
        n in (None, m) for n, m in zip(shape, found, strict=True)
    )
    if not fits or stored.kind != np.dtype(dtype).kind:
        raise ValueError(f"{name} has the wrong shape or type")
    array = np.frombuffer(content, stored, math.prod(found), member.tell())
    array = array.reshape(found, order="F" if fortran else "C")
    within = np.isfinite(array) if below is None else (array >= 0) & (array < below)
    if not (within | np.isnan(array) if gaps else within).all():
        raise ValueError(f"{name} has values out of range")
    array = np.ascontiguousarray(array, dtype)
    array.flags.writeable = False
    return array
