"""What the name of a column suggests that it holds."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_COUNTING = (
    r"counts?|cnt|freq|frequency|fr[eé]quence|frecuencia|frekvens|qty|quantity|tally|numbers"
    r"|individuals|antall?|anzahl|aantal|effectifs?|cantidad|ejemplares|fj[oö]ldi|liczba"
)
_COUNT = re.compile(
    r"(n|nb|nr|no|num|numbers?|count|total)( of)? ?(fish|ind\w*|obs\w*|measured|aged|sampled"
    rf"|caught|animals|specimens|otoliths|at ?(age|length|len))|(fish ?)?({_COUNTING})"
    r"|(ca|hl) ?no ?at ?lngt"
)
_MAY_COUNT = re.compile(rf"nos?|nb|nombre|n[uú]mero|total|(.* )?({_COUNTING}|n|abundance)( .*)?")
_WEIGHT = re.compile(
    r"(.* )?(rais\w+|expan\w+|multiplier|sub ?factor|weighting"
    r"|(sampling|case|importance|statistical|stat|prior|log|row|record) ?(weights?|wts?))( .*)?"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|code|name|tag|serial|key|ref)"
    r"|(vessel|boat|licen[cs]e|trip|haul|tow|set|shot|station|site|sample|cruise|area|zone|block"
    r"|tag|otolith|specimen|record|row|gear|fleet|port|stratum|reader)"
    r"( ?(id|code|no|nr|num|number))?"
)
_ATTRIBUTE = re.compile(
    r"(.* )?(year|cohort|season|quarter|month|week|day|date|time|sex|matur\w*|stage|weight|wt"
    r"|mass|kg|g|mm|cm|depth|lat\w*|lon\w*|temp\w*|mesh|age|length|girth|quality|readability"
    r"|rings?|annul\w+|increments?|bands?|vertebra\w*|parasites?|eggs?|hauls|hooks)( .*)?"
)


def words(name: str) -> str:
    """In lower case and with spaces between them: nFish and N_FISH both give "n fish"."""
    return " ".join(_WORD.findall(name)).lower()


def means_counts(name: str) -> bool:
    """Of fish, beyond much doubt."""
    return bool(_COUNT.fullmatch(words(name)))


def suggests_counts(name: str) -> bool:
    return means_counts(name) or bool(
        _MAY_COUNT.fullmatch(words(name)) and not suggests_attribute(name)
    )


def suggests_weights(name: str) -> bool:
    """Of rows, as a raising factor is, and not of fish."""
    return bool(_WEIGHT.fullmatch(words(name)))


def suggests_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(words(name)))


def suggests_attribute(name: str) -> bool:
    """Something that is recorded of one fish, or of where and when it was caught."""
    return bool(_ATTRIBUTE.fullmatch(words(name)))
