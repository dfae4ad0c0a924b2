"""One cell's value, whatever held it."""

import math
import numbers
import re
import unicodedata
from datetime import datetime, time
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

Level: TypeAlias = bool | int | float | str

# A leading zero marks a code, such as a postcode, which must keep its spelling.
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?")
_FULL_WIDTH_NUMBER = re.compile(r"[-+－＋]?[0-9０-９][0-9０-９.,．，]*")  # East Asian keyboards'
_INVISIBLE = "\ufeff\u200b"


def tidy_text(text: str) -> str:
    """Strip stray spaces, and unify spellings that look identical."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFC", text).strip().strip(_INVISIBLE).strip()
    return unicodedata.normalize("NFKC", text) if _FULL_WIDTH_NUMBER.fullmatch(text) else text


def plain_level(value: Any) -> Level:
    """Reduce a value to a bool, int, float or str. Whole floats become ints."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        return int(number) if number.is_integer() else number
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return tidy_text(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def as_number(level: Level) -> Level:
    """Read text that spells a plain number as that number."""
    if isinstance(level, str) and _NUMBER.fullmatch(level):
        whole, _, fraction = level.partition(".")
        return float(level) if fraction.strip("0") else int(whole)
    return level
