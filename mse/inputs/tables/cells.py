"""What the text of one cell means: a number, a year, a month or nothing."""

import re
import unicodedata

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "."})
"""The ways to write that there is no value, in lower case."""

_SPACERS = " '\u00a0\u2009\u202f\u2019"
_INVISIBLE = str.maketrans("\u00a0", " ", "\u200b\ufeff")
_MONTH_NAMES = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTHS = {
    name[:length]: position
    for position, name in enumerate(_MONTH_NAMES, start=1)
    for length in range(3, len(name) + 1)
}
_WHOLE = re.compile(r"([0-9]{1,4})(?:[.,]0{1,2})?")
_WITH_POINT = re.compile(r"([0-9]+)[.,]0")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_GROUPED_YEAR = re.compile(rf"([12])[,{_SPACERS}]([0-9]{{3}})")
_SPLIT_YEAR = re.compile(r"([0-9]{4}) ?[-/\u2013] ?([0-9]{1,2}|[0-9]{4})")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACERS}][0-9]{{3}})+"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+\u2212]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans(decimal + "\u2212", ".-", thousands + _SPACERS)
    for decimal, thousands in ((".", ","), (",", "."))
}


def tidy(cell: str) -> str:
    """A name without the differences that nobody can see: spaces, and how accents are stored."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return cell.strip()


def folded(label: str) -> str:
    """A label without the differences that saving a table brings: case, spaces, and 7.0 for 7."""
    return without_point(without_spaces(label)).casefold()


def as_number(label: str) -> str:
    """A label as a spreadsheet rewrites it if it looks like a number: 27.10 as 27.1, 007 as 7."""
    if not _PLAIN_NUMBER.fullmatch(label := folded(label)):
        return label
    return repr(float(label)).removesuffix(".0")


def without_spaces(label: str) -> str:
    return "".join(tidy(label).split())


def without_point(label: str) -> str:
    return whole[1] if (whole := _WITH_POINT.fullmatch(label)) else label


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks with which `cell` is a number: none, one, or both (12 and 1,234)."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]


def is_number(cell: str) -> bool:
    return bool(decimal_marks(cell.strip()))


def number(cell: str, decimal: str) -> float | None:
    """The value of `cell` given its decimal mark, or None if it is not a number."""
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(cell) else None


def year(cell: str) -> int | None:
    """The year that `cell` names; of a split year such as 2005/06, the first."""
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if grouped := _GROUPED_YEAR.fullmatch(cell):
        return int(grouped[1] + grouped[2])
    split = _SPLIT_YEAR.fullmatch(cell)
    if split and str(int(split[1]) + 1).endswith(split[2]):
        return int(split[1])
    return None


def month(cell: str) -> int | None:
    """The month, 1 to 12, that `cell` gives as a number or an English name."""
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1]) if 1 <= int(whole[1]) <= 12 else None
    return _MONTHS.get(cell.lower().removesuffix("."))
