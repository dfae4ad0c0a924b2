"""Bytes to text, also where a file does not say how it is encoded, or says so wrongly."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...base.notes import Note
from ...errors import StagewidgetsError
from ..labels import Labelled
from .parts import left_out

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EAST_ASIAN = ("gbk", "big5", "cp932", "cp949")
_SAMPLE_BYTES = 2**16
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f][^\s,;|\"]{0,20}")
_WESTERN_SYMBOLS = "°±µ²³½¼¾×€£§©®«»¿¡ºª–—‘’“”…•·\xa0"


def decode(content: bytes, encoding: str | None, notices: list[Note]) -> str:
    """Decode by `encoding`, or else by what the bytes declare or suggest."""
    encoding = encoding or _declared(content) or _guess(content, notices)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise StagewidgetsError(
            f"line {line} is not valid {encoding}. Pass encoding=, or save it as CSV UTF-8.",
            arguments=["encoding"],
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if binary := re.search(r"[\x00-\x08]", text):
        line = text.count("\n", 0, binary.start()) + 1
        raise StagewidgetsError(
            f"it is neither text nor a known kind of table: line {line} has the control byte "
            f"{ord(binary[0])}. Save it as CSV or Excel."
        )
    return text


def pick_encoding(
    texts: list[bytes], given: str | None, declared: str | None, notices: list[Note]
) -> str:
    """Choose for a binary file's `texts`: as given, else as declared if true, else by guess."""
    if given:
        return given
    sample = b"\n".join(texts)
    try:
        sample.decode(declared or "utf-8")
    except (UnicodeDecodeError, LookupError):
        return _guess(sample, notices)
    return declared or "utf-8"


def _declared(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: separators and digits leave a zero in every other byte.
    even, odd = (content[start:_SAMPLE_BYTES:2].count(0) for start in (0, 1))
    if max(even, odd) > 4 * min(even, odd) + len(content[:_SAMPLE_BYTES]) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(content: bytes, notices: list[Note]) -> str:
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
    text = (
        f"The file is not UTF-8, so it was read as {encoding}, giving text such as "
        f"'{_foreign_word(sample, encoding)}'.{_rivals(sample, encoding)}"
    )
    advice = "If that is garbled, pass encoding=."
    notices.append(Note("encoding", text, advice, arguments=("encoding",)))
    return encoding


def _foreign_word(sample: bytes, encoding: str) -> str:
    word = _FOREIGN_WORD.search(sample.decode(encoding, errors="replace"))
    return word[0] if word else ""


def _rivals(sample: bytes, encoding: str) -> str:
    """Show what other East Asian code pages would give, as short files fit several."""
    word = _foreign_word(sample, encoding)
    if max(word, default="") < "\u3000":
        return ""
    valid = [name for name in _EAST_ASIAN if "\ufffd" not in sample.decode(name, errors="replace")]
    others = {name: _foreign_word(sample, name) for name in valid}
    return "".join(f" In {name} it is '{text}'." for name, text in others.items() if text != word)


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


def recoded(table: Labelled, encoding: str | None, notices: list[Note]) -> Labelled:
    """Decode anew a table that was read as Latin-1, which keeps every byte."""
    foreign = {text: text.encode("latin-1") for text in _texts(table) if _may_be_bytes(text)}
    if not foreign:
        return table
    encoding = pick_encoding(list(foreign.values()), encoding, None, notices)

    def mend(value: Any, errors: str = "strict") -> Any:
        if not isinstance(value, str) or value not in foreign:
            return value
        # Incrementally, since a fixed width can cut the last letter in half.
        return codecs.getincrementaldecoder(encoding)(errors).decode(foreign[value])

    names: list[str] = []
    columns, labels, titles = {}, {}, {}
    for j, (name, column) in enumerate(table.frame.items()):
        try:
            mended = {mend(code): mend(label) for code, label in table.labels.get(j, {}).items()}
            columns[len(names)] = column.map(mend) if _holds_text(column) else column
        except UnicodeDecodeError as error:
            notices.append(left_out(mend(name, "replace"), error))
        else:
            labels[len(names)], titles[len(names)] = mended, mend(table.titles.get(j), "replace")
            names.append(mend(name, "replace"))
    return Labelled(pd.DataFrame(columns).set_axis(names, axis=1), labels, titles)


def _may_be_bytes(text: Any) -> bool:
    return isinstance(text, str) and not text.isascii() and max(text) <= "\xff"


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _texts(table: Labelled) -> Iterator[Any]:
    yield from table.titles.values()
    for labels in table.labels.values():
        yield from labels.values()
        yield from labels
    for name, column in table.frame.items():
        yield name
        yield from column.unique() if _holds_text(column) else ()
