"""Tables and sentences for the validation page."""

from collections.abc import Iterable, Sequence
from textwrap import fill


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def paragraph(text: str) -> str:
    return fill(" ".join(text.split()), 100, break_on_hyphens=False, break_long_words=False)


def difference(ours: float, theirs: float) -> str:
    return f"{ours / theirs - 1:+.1%}"


def verdict(holds: bool) -> str:
    return "holds" if holds else "**does not hold**"
