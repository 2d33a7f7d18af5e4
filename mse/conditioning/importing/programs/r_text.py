"""The text that R's `dput` writes, as in the .rdat files of ADMB programs. Nothing in it is run."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.conditioning.importing.programs.r_data import unpacked
from mse.conditioning.importing.programs.r_values import RValue
from mse.errors import InputError, Problem

MOST_BYTES, LONGEST_RANGE, DEEPEST = 2**27, 10**5, 50
NUMBER = r"[-+]?(?:\d\.\#\w+(?:[-+]\d+)?|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)"
TOKEN = re.compile(
    rf"""(?:\s|\#[^\n]*)*+(?:
      (?P<number>{NUMBER}|[-+]?(?i:nan(?:\(ind\))?|inf)(?![\w.]))
    | (?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`)
    | (?P<word>[^\W\d][\w.]*|\.[\w.]*)
    | (?P<mark>\S) | (?P<end>\Z))""",
    re.VERBOSE,
)
PLAIN_NUMBERS = re.compile(r"[-+\d.eE,\s]++(?=\))")
WORDS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
EMPTY = ("numeric", "integer", "logical", "character")
ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}


def read_dput(path: Path) -> RValue:
    text = unpacked(path, MOST_BYTES).decode("utf-8-sig", "replace")
    return replace(_Parser(text, path).value(0), file=str(path))


class _Parser:
    """Knows constants, ranges such as 1:5, and calls of `c`, `list` and `structure`."""

    def __init__(self, source: str, path: Path) -> None:
        self.source, self.path, self.end = source, path, 0
        self.kind = self.token = ""
        self.take()

    def take(self) -> str:
        """The current token, after moving on to the next."""
        taken, match = self.token, TOKEN.match(self.source, self.end)
        assert match is not None
        self.kind = match.lastgroup or "end"
        self.token, self.end = match[self.kind], match.end()
        return taken

    def fault(self, text: str) -> InputError:
        if self.kind == "end":
            text = "ends too soon; run the program to its end, or copy the file again"
        return InputError(Problem(text, str(self.path), self.source.count("\n", 0, self.end) + 1))

    def unexpected(self, token: str) -> InputError:
        return self.fault(f"'{token[:30]}' is not R data here; give the program's unedited output")

    def value(self, depth: int) -> RValue:
        kind = self.kind
        return self.rest(kind, self.take(), depth)

    def rest(self, kind: str, token: str, depth: int) -> RValue:
        """The value that starts with a token already taken."""
        if kind == "number" and self.token == ":":
            self.take()
            first, last = _number(token), _number(self.take())
            if not abs(last - first) <= LONGEST_RANGE:
                raise self.unexpected(f"{first:g}:{last:g}")
            return RValue(np.linspace(first, last, int(abs(last - first)) + 1))
        if kind == "number" or token in WORDS or token.partition("_")[0] == "NA":
            return RValue(np.array([WORDS.get(token, _number(token))]))
        if kind == "text":
            return RValue(np.array([token[1:-1]], dtype=object))
        if token == "NULL":
            return RValue()
        if token in ("c", "list", "structure", *EMPTY) and self.token == "(" and depth < DEEPEST:
            return self.call(token, depth + 1)
        raise self.unexpected(token)

    def call(self, function: str, depth: int) -> RValue:
        if function == "c" and (plain := PLAIN_NUMBERS.match(self.source, self.end)):
            try:
                numbers = np.array(plain[0].split(","), dtype=float)
            except ValueError:
                pass  # Read one by one below, which finds the fault's line.
            else:
                self.end = plain.end() + 1
                self.take()
                return RValue(numbers)
        names, values = self.arguments(depth)
        if function in EMPTY or (function != "list" and not values):
            return RValue(np.empty(0))
        if function == "structure":
            pairs = zip(names[1:], values[1:], strict=True)
            given = {ATTRIBUTES.get(name, name): value for name, value in pairs}
            return RValue(values[0].content, {**values[0].attributes, **given})
        named = {"names": RValue(np.array(names, dtype=object))} if any(names) else {}
        vectors = [each.content for each in values if isinstance(each.content, np.ndarray)]
        is_vector = function == "c" and len(vectors) == len(values)
        return RValue(np.concatenate(vectors) if is_vector else values, named)

    def arguments(self, depth: int) -> tuple[list[str], list[RValue]]:
        names, values = [], []
        self.take()
        while self.token != ")":
            kind, token = self.kind, self.take()
            if is_named := self.token == "=":
                self.take()
            names.append(token.strip("\"'`") if is_named else "")
            values.append(self.value(depth) if is_named else self.rest(kind, token, depth))
            if self.token == ",":
                self.take()
            elif self.token != ")":
                raise self.unexpected(self.token)
        self.take()
        return names, values


def _number(token: str) -> float:
    """NaN for NA, and for what C compilers print in its place, such as 1.#IND."""
    try:
        return float(token.removesuffix("L"))
    except ValueError:
        return np.nan
