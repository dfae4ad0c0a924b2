"""Compressed files, and tables inside zip and tar archives."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, Any

from ... import limits
from ...base.checks import listing
from ...base.notes import Note
from ...errors import StagewidgetsError
from .options import ReadOptions
from .parts import choose

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_TABLE_ENDING = re.compile(
    r".*\.(csv|tsv|tab|xls[xmb]?|ods|parquet|feather|arrow|dta|z?sav|por|xpt|sas7bdat|rd(s|a|ata))"
    r"(\.(gz|bz2|xz))?"
)
_TEXT_ENDING = re.compile(r"(?!readme|licen[cs]e|codebook)([^.]*|.*\.(txt|dat|data|gz|bz2|xz|zip))")
_MOST_LAYERS = 4


def unpack(content: bytes, options: ReadOptions, notices: list[Note]) -> tuple[bytes, ReadOptions]:
    """Return the table inside any packing. `sheet` is used up if it picks one of several files."""
    try:
        for _ in range(_MOST_LAYERS):
            packed = io.BytesIO(content)
            opener = next((o for sign, o in _COMPRESSIONS.items() if re.match(sign, content)), None)
            if opener is not None:
                content = _read_within_limit(opener(packed))
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(packed)
                if _is_workbook(archive.namelist()):
                    break
                files = [member.filename for member in archive.infolist() if not member.is_dir()]
                name, options = _pick(files, options, notices)
                if archive.getinfo(name).flag_bits & 1:
                    raise StagewidgetsError("it is locked with a password. Unpack it first.")
                content = _read_within_limit(archive.open(name))
            elif content.startswith((b"ustar\x00", b"ustar  \x00"), 257):
                with tarfile.open(fileobj=packed) as tar:
                    name, options = _pick([m.name for m in tar if m.isfile()], options, notices)
                    content = _read_within_limit(tar.extractfile(name) or io.BytesIO())
            else:
                break
    except NotImplementedError as error:
        raise StagewidgetsError(f"its packing cannot be read ({error}). Unpack it.") from error
    except (
        OSError,
        EOFError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:
        raise StagewidgetsError(f"it is damaged or cut short ({error}). Copy it again.") from error
    return content, options


def _is_workbook(names: list[str]) -> bool:
    if "[Content_Types].xml" in names and any(n.startswith(("word/", "ppt/")) for n in names):
        raise StagewidgetsError(
            "it is a Word or PowerPoint document, not a table. Save the data as CSV or Excel."
        )
    return "content.xml" in names or any(name.lower().startswith("xl/") for name in names)


def _pick(files: list[str], options: ReadOptions, notices: list[Note]) -> tuple[str, ReadOptions]:
    # A Mac adds a hidden twin of each file.
    files = [file for file in files if not PurePosixPath(file).name.startswith(".")]
    tables = [
        file
        for ending in (_TABLE_ENDING, _TEXT_ENDING)
        for file in files
        if ending.fullmatch(PurePosixPath(file).name.lower())
    ]
    tables = list(dict.fromkeys(tables)) or (files if len(files) == 1 else [])
    if not tables and "manifest.json" in files:
        raise StagewidgetsError("it looks like a saved posterior, not a table. Open it with load.")
    if not tables:
        held = f"only {listing(files)}" if files else "nothing"
        raise StagewidgetsError(f"it is an archive with no table in it: it holds {held}.")
    if len(tables) == 1:
        return tables[0], options
    return choose(tables, options.sheet, "file", notices), replace(options, sheet=None)


def _read_within_limit(file: IO[bytes]) -> bytes:
    result = io.BytesIO()
    with file:
        while chunk := file.read(2**24):
            result.write(chunk)
            if result.tell() > limits.MAX_TABLE_BYTES:
                raise StagewidgetsError(
                    f"it unpacks to over {limits.MAX_TABLE_BYTES / 2**30:g} GiB, the limit. "
                    "Aggregate it first and pass counts=, or use Parquet."
                )
    return result.getvalue()
