"""Bytes to text: compression, byte-order marks and code pages."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from .. import limits
from ..errors import StagewidgetsError

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 2**16
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f][^\s,;|\"]{0,20}")
_WESTERN_SYMBOLS = "°±µ²³½¼¾×€£§©®«»¿¡ºª–—‘’“”…•·\xa0"


def decompress(content: bytes) -> bytes:
    """Undo gzip, bzip2 or xz compression, within the limit on size."""
    opener = next((o for magic, o in _COMPRESSIONS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    result = io.BytesIO()
    try:
        with opener(io.BytesIO(content)) as file:
            while chunk := file.read(2**24):
                result.write(chunk)
                if result.tell() > limits.MAX_TABLE_BYTES:
                    raise StagewidgetsError(
                        f"it unpacks to over {limits.MAX_TABLE_BYTES / 2**30:g} GiB, the limit. "
                        "Aggregate it first and pass counts=, or use Parquet."
                    )
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise StagewidgetsError(f"it is damaged or cut short ({error}). Copy it again.") from error
    return result.getvalue()


def decode(content: bytes, encoding: str | None, notices: list[str]) -> str:
    """Decode by `encoding`, or else by what the bytes declare or suggest."""
    encoding = encoding or _declared(content) or _guess(content, notices)
    try:
        text = content.decode(encoding)
    except LookupError as error:
        raise StagewidgetsError(
            f"encoding={encoding!r} is unknown. Try 'utf-8', 'cp1252' or 'utf-16'."
        ) from error
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise StagewidgetsError(
            f"line {line} is not valid {encoding}. Pass encoding=, or save it as CSV UTF-8."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if binary := re.search(r"[\x00-\x08]", text):
        line = text.count("\n", 0, binary.start()) + 1
        raise StagewidgetsError(
            f"it is neither text nor a known kind of table: line {line} has the control byte "
            f"{ord(binary[0])}. Save it as CSV or Excel."
        )
    return text


def _declared(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: separators and digits leave a zero in every other byte.
    even, odd = (content[start:_SAMPLE_BYTES:2].count(0) for start in (0, 1))
    if max(even, odd) > 4 * min(even, odd) + len(content[:_SAMPLE_BYTES]) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(content: bytes, notices: list[str]) -> str:
    try:
        content.decode()
        return "utf-8"
    except UnicodeDecodeError:
        pass
    if b"\x00" in content[:_SAMPLE_BYTES]:
        return "latin-1"  # not text at all, as the caller will find
    lines = list(dict.fromkeys(line for line in content.splitlines() if not line.isascii()))[:1000]
    sample = b"\n".join(lines)
    # A file that mixes encodings has no right guess; decoding it names the first bad line.
    if _has_utf8_lines(lines):
        return "utf-8"
    encoding = next((name for name in ("cp1252", "mac_roman") if _reads_well(sample, name)), None)
    if encoding is None:
        from charset_normalizer import from_bytes

        best = from_bytes(sample).best()
        encoding = best.encoding if best else "cp1252"
    word = _FOREIGN_WORD.search(sample.decode(encoding, errors="replace"))
    notices.append(
        f"The file is not UTF-8, so it was read as {encoding}, giving text such as "
        f"'{word[0] if word else ''}'. If that is garbled, pass encoding=."
    )
    return encoding


def _has_utf8_lines(lines: list[bytes]) -> bool:
    valid = sum("\ufffd" not in line.decode(errors="replace") for line in lines)
    return valid > len(lines) / 3


def _reads_well(sample: bytes, encoding: str) -> bool:
    """Say whether the sample looks Western; statistical detectors misjudge short files."""
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return False
    foreign = set(re.findall(r"[^\x00-\x7f]", text))
    return (
        all("À" <= c <= "ÿ" or c in "œŒ" or c in _WESTERN_SYMBOLS for c in foreign)
        and not re.search(r"[^\x00-\x7f]{3}|[a-z][À-Þ]|[A-Za-z][³¼½¾¿£][A-Za-z]", text)
        and bool(re.search(r"[ -~][^\x00-\x7f]|[^\x00-\x7f][ -~]", text))
    )
