"""The units that programs write as free text, such as `10^3`, `billion fish` or `1000 lb whole`."""

import re

MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
KG = {"kg": 1.0, "g": 1e-3, "gram": 1e-3, "lb": 0.45359237, "klb": 453.59237, "pound": 0.45359237}
KG |= {"t": 1e3, "mt": 1e3, "ton": 1e3, "tonne": 1e3, "kt": 1e6, "kilogram": 1.0}
ONES = ("number", "fish", "individual")


def _words(unit: str) -> list[str]:
    return [word.removesuffix("s") for word in re.findall(r"[a-z]+", unit.lower())]


def animals_in(unit: str) -> float | None:
    """How many it stands for; None if it does not say."""
    if power := re.search(r"(?:10 ?\^ ?|1e\+?)(\d{1,2})\b", unit.lower()):
        return 10.0 ** int(power[1])
    if digits := re.search(r"\b10*(?=s?\b)", unit.replace(",", "")):
        return float(digits[0])
    known = MULTIPLES | dict.fromkeys(ONES, 1.0)
    return max((known[word] for word in _words(unit) if word in known), default=None)


def kg_in(unit: str) -> float | None:
    masses = [KG[word] for word in _words(unit) if word in KG]
    return masses[0] * (animals_in(unit) or 1.0) if masses else None
