"""R's serialised objects, parsed by rdata and opened only as far as they are asked for.

rdata's own conversion is all or nothing, merges names that repeat, and drops attributes.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET
from rdata.parser._xdr import ParserXDR

from ...base.notes import Note
from ...errors import StagewidgetsError
from .encodings import pick_encoding

_OPENING = re.compile(rb"(RD[ABX][23]\r?\n)?([ABX])\r?\n")
_PARSERS = {b"A": ParserASCII, b"B": ParserBinary, b"X": ParserXDR}
_MARKED = CharFlags.UTF8 | CharFlags.LATIN1
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
# The types that may have a tag, and references, whose number takes the flags' place.
_KEEP_FLAGS = {RObjectType[name].value for name in ("LIST", "LANG", "CLO", "PROM", "DOT", "REF")}


@dataclass(frozen=True)
class RValue:
    """One R object, with the encoding of its unmarked text."""

    node: RObject
    encoding: str

    def _child(self, node: RObject) -> "RValue":
        return RValue(node.referenced_object or node, self.encoding)

    @property
    def kind(self) -> str:
        """The name of its type, such as ``REAL``, ``STR`` or, for a list, ``VEC``."""
        return self._contents[0]

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """Its attributes by name."""
        compact = self.node.info.type is RObjectType.ALTREP
        pairs = self.node.value[2] if compact else self.node.attributes
        return {} if pairs is None else self._child(pairs).pairs()

    def attribute(self, name: str) -> list[Any]:
        """Return an attribute's elements, or none if it is absent."""
        return list(self.attributes[name].elements()) if name in self.attributes else []

    def pairs(self) -> dict[str, "RValue"]:
        """Return a pairlist's members by name."""
        found, node = {}, self.node
        while node.info.type is RObjectType.LIST:
            if node.tag is not None:
                found[self._text(self._child(node.tag).node.value)] = self._child(node.value[0])
            node = node.value[1]
        return found

    def elements(self) -> Any:
        """Return a vector's numbers, masked where missing, or its texts, or a list's members."""
        kind, contents = self._contents
        if kind == "STR":
            return [self._text(item) if isinstance(item, RObject) else item for item in contents]
        if kind == "VEC":
            return [self._child(item) for item in contents]
        return contents if kind in ("LGL", "INT", "REAL") else []

    @cached_property
    def _contents(self) -> tuple[str, Any]:
        if self.node.info.type is not RObjectType.ALTREP:
            return self.node.info.type.name, self.node.value
        info, state, _ = self.node.value
        form = self._text(self._child(info.value[0]).node.value)
        if form in ("compact_intseq", "compact_realseq"):
            length, start, step = state.value
            values = start + step * np.arange(int(length))
            return ("INT", values.astype(np.int32)) if "int" in form else ("REAL", values)
        if form.startswith("wrap_"):
            return self._child(state.value[0])._contents  # noqa: SLF001
        if form == "deferred_string":
            numbers = np.ma.filled(self._child(state.value[0]).elements().astype(float), np.nan)
            return "STR", [None if np.isnan(number) else f"{number:.15g}" for number in numbers]
        return form, None

    def _text(self, char: RObject) -> Any:
        if char.value is None:
            return None
        if char.info.gp & CharFlags.LATIN1:  # by which R means Windows-1252
            return char.value.decode("cp1252", errors="replace")
        return char.value.decode("utf-8" if char.info.gp & CharFlags.UTF8 else self.encoding)


def parse(content: bytes, encoding: str | None, notices: list[Note]) -> dict[str, RValue]:
    """Return the objects of an rda file by name, or an rds file's one object."""
    opening = _OPENING.match(content)
    if opening is None:
        raise ValueError("it does not open as R's files do")
    unmarked: dict[bytes, None] = {}

    base: Any = _PARSERS[opening[2]]

    class Parser(base):
        """Also steps over raw vectors, which rdata refuses, and notes unmarked text."""

        peeked: int | None = None

        def parse_int(self) -> int:
            peeked, self.peeked = self.peeked, None
            return super().parse_int() if peeked is None else peeked

        def parse_R_object(self, *state: Any, info_int: int | None = None) -> RObject:
            if info_int is None or RObjectType(info_int) not in BYTECODE_SPECIAL_SET:
                flags = self.parse_int()
                if flags & 255 == RObjectType.RAW.value:
                    return self.skip_raw(flags, state)
                # R passes over a tag on any other type; rdata does too, but with a warning.
                self.peeked = flags if flags & 255 in _KEEP_FLAGS else flags & ~_HAS_TAG
            node = super().parse_R_object(*state, info_int=info_int)
            text = node.value if node.info.type is RObjectType.CHAR else None
            if text and not text.isascii() and not node.info.gp & _MARKED:
                unmarked[text] = None
            return node

        def skip_raw(self, flags: int, state: Any) -> RObject:
            length = self.parse_int()
            if isinstance(self, ParserASCII):
                for _ in range(length):
                    self.file.readline()
            else:
                self.file.read(length)
            attributes = self.parse_R_object(*state) if flags & _HAS_ATTRIBUTES else None
            return RObject(
                RObjectInfo(RObjectType.RAW, False, False, False, 0, 0), None, attributes
            )

    body = memoryview(content)[opening.end() :]
    try:
        parsed = Parser(body, expand_altrep=False, altrep_constructor_dict={}).parse_all()
    except (NotImplementedError, RecursionError, ValueError) as error:
        if isinstance(error, ValueError) and not re.match(r"24[78]|250", str(error)):
            raise  # those numbers are R's references to packages and the like
        raise StagewidgetsError(
            "it holds an R object that only R can open. In R, save the data frame alone with "
            "saveRDS."
        ) from error
    except IndexError as error:
        raise EOFError("it ends too soon") from error
    root = RValue(
        parsed.object, pick_encoding(list(unmarked), encoding, parsed.extra.encoding, notices)
    )
    return root.pairs() if opening[1] else {"data": root}
