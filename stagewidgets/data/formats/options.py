"""What the user has said about how to read a file."""

from dataclasses import dataclass, field
from typing import Any

from ...base.checks import check_choice, check_count
from ...errors import StagewidgetsError
from ..na_values import Markers, missing_markers

FORMATS = ("csv", "excel", "parquet", "arrow", "stata", "spss", "sas", "r")


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_table`, checked. None leaves a choice to be guessed."""

    format: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    header: bool | None = None
    header_rows: int | None = None
    markers: Markers = field(default_factory=Markers)

    @classmethod
    def given(cls, na_values: Any = None, **options: Any) -> "ReadOptions":
        """Take the options under `read_table`'s names."""
        return cls(markers=missing_markers(na_values), **options)

    def __post_init__(self) -> None:
        if self.format:
            check_choice("format", self.format, FORMATS)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        for name, least in (("skip_rows", 0), ("skip_footer", 0), ("header_rows", 1)):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        if self.header is not None and not isinstance(self.header, bool):
            raise StagewidgetsError(
                f"header must be True or False; got {self.header!r}. See skip_rows= and "
                "header_rows=."
            )
        if self.header is False and self.header_rows is not None:
            raise StagewidgetsError("header=False leaves no header_rows. Pass one or the other.")
        if self.encoding:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError) as error:
                raise StagewidgetsError(
                    f"encoding={self.encoding!r} is unknown. Try 'utf-8', 'cp1252' or 'utf-16'.",
                    arguments=["encoding"],
                ) from error
