"""What the text of a cell means as a date, given the order of day, month and year."""

import datetime
import re
from collections.abc import Iterable, Mapping

from mse.inputs.tables import cells

ORDERS = ("dmy", "mdy", "ymd")
FIRST_SHORT_YEAR = 1950
"""A year of two digits lies in the century that starts here."""

_TIME = re.compile(
    r"[ t_]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([ap]m)? ?(z|utc|[-+][0-9:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_ORDINAL = re.compile(r"(?<=[0-9])(st|nd|rd|th)\b( of\b)?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")
_PART = re.compile(r"[0-9]+|[a-z]+")
_PLAIN = re.compile(r"[-0-9a-z/.,\u2013 ]+")


def readings(cell: str, stated: str | None) -> dict[str, datetime.date]:
    """The date that `cell` is under each order that can read it. A time of day is ignored.

    A cell whose own form shows its order, such as 2005-04-03 or 3 Apr 2005, reads alike in all.
    """
    text = " ".join(cell.lower().split())
    text = _ORDINAL.sub("", _WEEKDAY.sub("", _TIME.sub("", text)))
    compact = _COMPACT.fullmatch(text)
    parts = list(compact.groups()) if compact else _PART.findall(text)
    if len(parts) != 3 or not _PLAIN.fullmatch(text):
        return {}
    own = None
    if parts[0].isalpha():
        own = "mdy"
    elif len(parts[0]) == 4:
        own = "ymd"
    elif parts[1].isalpha():
        own = "ymd" if stated == "ymd" and len(parts[2]) < 4 else "dmy"
    found = {order: _date(dict(zip(own or order, parts, strict=True))) for order in ORDERS}
    return {order: date for order, date in found.items() if date}


def likely_orders(column: Iterable[Mapping[str, datetime.date]]) -> list[str]:
    """The orders that can read the most of a column's cells."""
    counts = dict.fromkeys(ORDERS, 0)
    for cell in column:
        for order in cell:
            counts[order] += 1
    return [order for order, count in counts.items() if count == max(counts.values())]


def _date(parts: Mapping[str, str]) -> datetime.date | None:
    day, month, year = parts["d"], cells.month(parts["m"]), parts["y"]
    if not (month and (day + year).isdigit() and len(day) <= 2 and len(year) in (2, 4)):
        return None
    number = int(year)
    if len(year) == 2:
        number = FIRST_SHORT_YEAR + (number - FIRST_SHORT_YEAR) % 100
    try:
        return datetime.date(number, month, int(day)) if 1800 <= number < 2200 else None
    except ValueError:
        return None
