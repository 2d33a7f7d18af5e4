"""Reading a formula. formulaic expands its terms; nothing in it is ever run as code."""

import ast
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize

from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

Term = tuple[str, ...]
"""The labels of the variables that interact in it. The intercept has none."""

FUNCTIONS: Mapping[str, np.ufunc] = {
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "abs": np.abs,
    "floor": np.floor,
    "sin": np.sin,
    "cos": np.cos,
    "I": np.positive,
}
MARKERS = ("factor", "C", "offset")
"""These say what part a whole variable plays."""
_OPERATORS: Mapping[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}
_LONGEST, _HIGHEST_ORDER = 2000, 4
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*)(\s*\()?")
_RANDOM = re.compile(r"\(\s*1\s*\|([^()|]+)\)")


@dataclass(frozen=True)
class Variable:
    """A column, or arithmetic on columns."""

    tree: ast.expr
    declared_factor: bool = False

    @classmethod
    def of(cls, column: str) -> "Variable":
        return cls(ast.Name(column))

    @property
    def label(self) -> str:
        return ast.unparse(self.tree)

    @property
    def columns(self) -> list[str]:
        return [node.id for node in self._leaves() if isinstance(node, ast.Name)]

    @property
    def is_column(self) -> bool:
        return isinstance(self.tree, ast.Name)

    @property
    def adds_a_constant(self) -> bool:
        sums = [
            n for n in ast.walk(self.tree) if isinstance(n, ast.BinOp) and isinstance(n.op, ast.Add)
        ]
        return any(isinstance(side, ast.Constant) for n in sums for side in (n.left, n.right))

    def inside(self, function: str) -> "Variable | None":
        """x, if this is function(x)."""
        match self.tree:
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name == function:
                return Variable(argument)
        return None

    def ratio(self) -> "tuple[Variable, Variable | None]":
        """a and b, if this is a / b with columns in both; otherwise itself and None."""
        match self.tree:
            case ast.BinOp(left=left, op=ast.Div(), right=right) if Variable(right).columns:
                top, bottom = Variable(left).ratio()
                if top.columns:
                    return top, Variable(
                        ast.BinOp(bottom.tree, ast.Mult(), right) if bottom else right
                    )
        return self, None

    def values(self, numbers: Callable[[str], Array]) -> Array:
        """Its value in each record; not finite where it is undefined, as log(0) is."""
        with np.errstate(all="ignore"):
            return np.asarray(_evaluate(self.tree, numbers))

    def _leaves(self) -> list[ast.AST]:
        called = [node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        return [node for node in ast.walk(self.tree) if node not in called]


@dataclass(frozen=True)
class Predictors:
    """The right side of a formula."""

    fixed: tuple[Term, ...]
    """Without the intercept, which every model has; main effects come before interactions."""
    random: tuple[Term, ...] = ()
    offsets: tuple[str, ...] = ()
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """By label."""


def term_name(term: Term, random: bool = False) -> str:
    return f"(1|{':'.join(term)})" if random else ":".join(term) or "intercept"


def listed(names: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


class Parser:
    """Reads the text of one `option`. `find` gives the table's own spelling of a column."""

    def __init__(self, option: str, find: Callable[[str], str]) -> None:
        self.option, self.find = option, find
        self.columns: list[str] = []

    def formula(self, text: str) -> tuple[Variable, Predictors]:
        sides = self._masked(text).split("~")
        if len(sides) != 2 or not all(map(str.strip, sides)):
            raise self._fault(
                'write the catch, one ~ and the terms, as in "log(catch) ~ year + month"'
            )
        return self._variable(sides[0]), self._predictors(sides[1])

    def predictors(self, text: str) -> Predictors:
        return self._predictors(self._masked(text).strip().removeprefix("~"))

    def variable(self, text: str) -> Variable:
        return self._variable(self._masked(text))

    def _fault(self, text: str) -> InputError:
        return InputError(Problem(text, key=self.option))

    def _masked(self, text: str) -> str:
        """The text with v0, v1... for its columns, so that no other name reaches a parser."""

        def mask(found: re.Match[str]) -> str:
            name = found[1] or found[2]
            if not found[3]:
                if (column := self.find(name)) not in self.columns:
                    self.columns.append(column)
                return f"v{self.columns.index(column)} "
            if name not in (*FUNCTIONS, *MARKERS):
                allowed = ", ".join((*FUNCTIONS, *MARKERS))
                raise self._fault(f"a formula cannot call '{name}'; the functions are {allowed}")
            return f"{name}("

        if len(text) > _LONGEST:
            raise self._fault(f"has over {_LONGEST} characters; shorten it")
        masked = " ".join(_NAME.sub(mask, text).replace("^", "**").split())
        if stray := re.search(r"[^-+*/:~|(). 0-9A-Za-z]", masked):
            raise self._fault(
                f"'{stray[0]}' has no meaning in a formula; a function takes one argument, and a "
                "column's name goes in backticks if it has spaces or signs, as in `catch (kg)`"
            )
        return masked

    def _unmasked(self, text: str) -> str:
        return re.sub(r"\bv([0-9]+) ?", lambda found: self.columns[int(found[1])], text).strip()

    def _predictors(self, text: str) -> Predictors:
        groups: list[str] = []

        def set_aside(found: re.Match[str]) -> str:
            groups.append(found[1])
            return f" random{len(groups) - 1} "

        text = _RANDOM.sub(set_aside, text)
        if "|" in text:
            raise self._fault("a random term is written (1|vessel); there are no random slopes")
        variables: dict[str, Variable] = {}

        def term_of(parts: Iterable[Variable], factor: bool = False) -> Term:
            for part in (parts := list(parts)):
                if (factor or part.declared_factor) or part.label not in variables:
                    variables[part.label] = Variable(part.tree, factor or part.declared_factor)
            return tuple(dict.fromkeys(part.label for part in parts))

        fixed: list[Term] = []
        random: list[Term] = []
        offsets: list[str] = []
        for parts in self._expanded(text):
            if len(parts) > 1 and any(part.startswith(("random", "offset(")) for part in parts):
                raise self._fault("offsets and random terms cannot interact; add them with +")
            if group := re.fullmatch(r"random([0-9]+)", parts[0]):
                nested = self._expanded(groups[int(group[1])])
                random += [term_of(map(self._variable, each), factor=True) for each in nested]
            elif parts[0].startswith("offset("):
                offsets += term_of([self._variable(parts[0].removeprefix("offset"))])
            else:
                fixed.append(term_of(map(self._variable, parts)))
        fixed, random = list(dict.fromkeys(fixed)), list(dict.fromkeys(random))
        return Predictors(tuple(fixed), tuple(random), tuple(offsets), variables)

    def _expanded(self, text: str) -> list[list[str]]:
        """The terms but for the intercept, each as the texts of its variables."""
        try:
            tokens = [token.token for token in tokenize(text)]
            for (before, token), (_, after) in pairwise(pairwise(tokens)):
                if token == "**" and (
                    before != ")" or not after.isdigit() or int(after) > _HIGHEST_ORDER
                ):
                    raise self._fault(
                        "write a power as I(depth^2); outside I(), (a + b + c)^2 means "
                        f"interactions up to that order, at most {_HIGHEST_ORDER}"
                    )
            terms = [[factor.expr for factor in term.factors] for term in Formula(text)]
        except (FormulaicError, SyntaxError, ValueError, AttributeError, RecursionError):
            raise self._fault(
                "cannot be read; check that brackets match, and that + - * / or : stands "
                "between terms. A name with spaces goes in backticks, as in `net length`"
            ) from None
        if ["1"] not in terms:
            raise self._fault("every model has an intercept; remove the 0 or -1")
        return [term for term in terms if term != ["1"]]

    def _variable(self, text: str) -> Variable:
        try:
            whole = Variable(ast.parse(text.strip(), mode="eval").body)
            marked = whole.inside("factor") or whole.inside("C")
            variable = Variable(self._checked((marked or whole).tree), marked is not None)
        except (SyntaxError, ValueError, OverflowError, RecursionError):
            variable = None
        if variable is None or not variable.columns:
            raise self._fault(
                f"'{self._unmasked(text)}' is not a column, or arithmetic on columns such as "
                "log(catch / effort). A name with spaces goes in backticks, as in `net length`"
            )
        return variable

    def _checked(self, node: ast.expr) -> ast.expr:
        """The tree with its columns' own names, if it holds nothing but arithmetic."""
        match node:
            case ast.Name(id=name) if re.fullmatch(r"v[0-9]+", name):
                return ast.Name(self._unmasked(name))
            case ast.Constant(value=int() | float() as value) if np.isfinite(float(value)):
                return node
            case ast.UnaryOp(op=ast.USub() as op, operand=operand):
                return ast.UnaryOp(op, self._checked(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return ast.BinOp(self._checked(left), op, self._checked(right))
            case ast.Call(func=ast.Name(id=name), args=[one], keywords=[]) if name in FUNCTIONS:
                return ast.Call(node.func, [self._checked(one)], [])
        raise ValueError


def _evaluate(node: ast.expr, numbers: Callable[[str], Array]) -> Array | float:
    match node:
        case ast.Name(id=column):
            return numbers(column)
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_evaluate(operand, numbers))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_evaluate(left, numbers), _evaluate(right, numbers))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return FUNCTIONS[name](_evaluate(argument, numbers))
    raise AssertionError("the parser lets nothing else through")
