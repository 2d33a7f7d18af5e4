"""What the name of a column suggests that it holds."""

import re
from collections.abc import Iterable

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_COUNT = re.compile(
    r"(n|nb|nr|no|num|numbers?|total)( of)? ?(fish|ind\w*|obs\w*|measured|aged|sampled|caught"
    r"|animals|specimens|otoliths|records|rows|at ?(age|length|len|lngt))|n|nos?|nb|num|number|fish"
    r"|(.* )?(counts?|cnt|freq\w*|fr[eé][ck]\w*|qty|quantit\w*|tally|individuals|abundance"
    r"|antal+|anzahl|aantal|nombre|effectifs?|n[uú]mero|cantidad|ejemplares|fj[oö]ldi|liczba"
    r"|no at lngt|numbers)( .*)?"
)
_WEIGHT = re.compile(
    r"(.* )?(rais\w+|expan\w+|multiplier|sub ?factor|weighting"
    r"|(sampling|case|importance|statistical|stat|prior|log|row|record) ?(weights?|wts?))( .*)?"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|code|no|nr|number|name|tag|serial|key|ref)"
    r"|(vessel|boat|licen[cs]e|trip|haul|tow|set|shot|station|site|sample|cruise|area|zone|block"
    r"|otolith|specimen|record|row|gear|fleet|port|stratum|reader)( ?(id|code|no|nr|number))?"
)
_ATTRIBUTE = re.compile(
    r"(.* )?(year|cohort|season|quarter|month|week|day|date|time|sex|matur\w*|stage|weight|wt"
    r"|mass|kg|g|mm|cm|depth|lat\w*|lon\w*|temp\w*|mesh|age|length|girth|quality|readability)( .*)?"
)
_YEAR = re.compile(r"\D{0,5}(1[89]|20)\d\d([-/]\d{1,4})?\W?")
_CLASS = re.compile(r"(x|a|l|age|len|length|size)?[ _.]?\d{1,3}([.,]\d+)?[+.p]?", re.IGNORECASE)


def words(name: str) -> str:
    """In lower case and with spaces between them: nFish and N_FISH both give "n fish"."""
    return " ".join(_WORD.findall(name)).lower()


def suggests_counts(name: str) -> bool:
    return bool(_COUNT.fullmatch(words(name)))


def suggests_weights(name: str) -> bool:
    """Of rows, as a raising factor is, and not of fish."""
    return bool(_WEIGHT.fullmatch(words(name)))


def suggests_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(words(name)))


def suggests_attribute(name: str) -> bool:
    """Something that is recorded of one fish, or of where and when it was caught."""
    return bool(_ATTRIBUTE.fullmatch(words(name)))


def wide_fault(names: Iterable[str]) -> str | None:
    """What to do about a table that has a column for each year, age or size, if it does."""
    names = list(names)
    for pattern, plural, single, least in (
        (_YEAR, "years", "year", 2),
        (_CLASS, "ages or sizes", "year and age or size", 3),
    ):
        if len(found := [name for name in names if pattern.fullmatch(name)]) >= least:
            return (
                f"the {plural} are in columns ('{found[0]}' to '{found[-1]}'); "
                f"give one row for each {single}, with the numbers in one column"
            )
    return None
