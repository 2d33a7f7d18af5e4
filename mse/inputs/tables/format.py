"""The settings that settle what a table leaves ambiguous, and how users are told to give them."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, field_validator

from mse.errors import InputError, Problem
from operating_models.sections import Label, Section, Whole, faults_of

GivenFormat = Mapping[str, Any] | str | None
"""A table's settings as a command takes them: a mapping, or its YAML."""


class TableFormat(Section):
    """How a table is written. Whatever is left out is worked out from the file."""

    sheet: Label | None = None
    """The name of the sheet, in a workbook that has several."""
    header_line: Whole | None = Field(default=None, ge=1)
    """The line that holds the column names, counted from 1."""
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    """What separates the cells of a text file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two may then separate thousands."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 03/04/2005."""
    encoding: str | None = None
    """The encoding of a text file that is neither Unicode nor Windows-1252."""
    _spelling: str = PrivateAttr("format: {}")

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode("utf-8" if name is None else name)
        except (LookupError, ValueError):
            raise ValueError(
                f"unknown encoding '{name}'; write a name such as utf-8, cp1250 or shift_jis"
            ) from None
        return name

    @classmethod
    def from_option(cls, given: GivenFormat, option: str = "--table-format") -> Self:
        """The settings of a command's `option`, which messages about the table then name."""
        from ruamel.yaml import YAML, YAMLError

        try:
            raw = YAML(typ="safe").load(given) if isinstance(given, str) else given
            if isinstance(given, str) and isinstance(raw, dict) and raw.get("sheet") is not None:
                raw["sheet"] = YAML(typ="base").load(given).get("sheet")  # 2020.10 is not 2020.1
        except (YAMLError, ValueError, RecursionError):
            raw = given
        if not isinstance(raw, Mapping | None):
            text = """write it like "{sheet: catches, decimal: ','}", with the quotes"""
            raise InputError(Problem(text, option))
        try:
            return cls.model_validate(raw or {}).spelled(f'{option} "{{}}"')
        except ValidationError as error:
            faults = ((".".join(map(str, keys)), text) for keys, text in faults_of(error))
            raise InputError(*(Problem(text, option, key=key) for key, text in faults)) from None

    def spelled(self, spelling: str) -> Self:
        """The same settings, for a user who gives them in place of the {} in `spelling`."""
        changed = self.model_copy()
        changed._spelling = spelling
        return changed

    def setting(self, **changes: str | int) -> str:
        """What the user should write to have these settings, and keep those already given."""
        settings = self.model_dump(exclude_none=True) | changes
        pairs = ", ".join(f"{key}: {_as_yaml(value)}" for key, value in settings.items())
        return self._spelling.replace("{}", f"{{{pairs}}}")


def _as_yaml(value: str | int) -> str:
    if isinstance(value, int) or re.fullmatch(r"(?!(?i:true|false|null)$)[A-Za-z]\w*", value):
        return str(value)
    return "'" + value.replace("'", "''") + "'"
