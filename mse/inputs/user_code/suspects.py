"""The expressions of a Python function at which one replicate may be mixed with the others."""

import ast
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

SIZING = {"full", "zeros", "ones", "empty", "range", "arange", "reshape", "repeat", "tile"}
"""Functions that are rightly given the number of rows."""


@dataclass(frozen=True)
class Part:
    """Of an expression's value: one row if it has a row for each replicate, or else all."""

    numbers: Any
    by_row: bool

    def differs(self, other: "Part") -> bool:
        one, two = self.numbers, other.numbers
        return one.shape != two.shape or not np.allclose(one, two, 1e-9, 0, equal_nan=True)


def suspects(
    sources: Mapping[str, str | bytes], row: int, *calls: tuple[Callable[[], object], int]
) -> Iterator[tuple[str, int, str]]:
    """The file, line and text of each expression that differs for a row between two calls, though
    its operands do not. Each call comes with its number of rows."""
    lines: dict[tuple[str, int], list[ast.expr]] = {}
    trees = {file: ast.parse(source) for file, source in sources.items()}
    own = {n.name for t in trees.values() for n in ast.walk(t) if isinstance(n, ast.FunctionDef)}
    for file, tree in trees.items():
        for node in _candidates(tree, own):
            lines.setdefault((file, node.lineno), []).append(node)
    one, other = (_traced(lines, call, row, count) for call, count in calls)

    def differs(node: ast.expr) -> bool:
        return node in one and node in other and one[node].differs(other[node])

    files = {node: file for (file, _), nodes in lines.items() for node in nodes}
    for node in filter(differs, one):
        operands = _operands(node)
        by_row = isinstance(node, ast.Attribute) or any(
            n in one and one[n].by_row for n in operands
        )
        if node in files and by_row and not any(map(differs, operands)):
            yield files[node], node.lineno, ast.unparse(node)


def mentions_chance(sources: Mapping[str, str | bytes], name: str) -> bool:
    """Whether a function, or any definition that it leads to, speaks of random numbers."""
    defined = {}
    for node in (node for source in sources.values() for node in ast.parse(source).body):
        for bound in getattr(node, "targets", None) or getattr(node, "names", None) or [node]:
            label = getattr(bound, "asname", None) or getattr(bound, "name", None)
            defined[label or getattr(bound, "id", "")] = ast.unparse(node)
    words, waiting = {name}, [name]
    while waiting:
        new = set(re.findall(r"\w+", defined.get(waiting.pop(), ""))) - words
        words, waiting = words | new, [*waiting, *new]
    return not words.isdisjoint({"random", "rvs", "default_rng", "RandomState"})


def _name(call: ast.Call) -> str:
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _candidates(tree: ast.AST, own: set[str]) -> Iterator[ast.expr]:
    """Calls of others' functions, fixed subscripts, and counts of rows."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    sizes = {size for call in calls if _name(call) in SIZING for size in call.args}
    for node in ast.walk(tree):
        match node:
            case ast.Call() if _name(node) not in own and node not in sizes:
                yield node
            case ast.Subscript(slice=index) if node not in sizes:
                first = index.elts[0] if isinstance(index, ast.Tuple) and index.elts else index
                if not any(isinstance(each, ast.Name) for each in ast.walk(first)):
                    yield node
            case ast.Attribute(attr="replicates" | "size") if node not in sizes:
                yield node


def _operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.Call(func=ast.Attribute(value=owner)):
            return [owner, *node.args, *(each.value for each in node.keywords)]
        case ast.Call():
            return [*node.args, *(each.value for each in node.keywords)]
        case ast.Subscript(value=ast.Attribute(attr="shape" | "sizes", value=owner)):
            return [owner]
        case ast.Subscript():
            return [node.value]
    return []


def _traced(
    lines: Mapping[tuple[str, int], list[ast.expr]],
    call: Callable[[], object],
    row: int,
    count: int,
) -> dict[ast.expr, Part]:
    """The values of the expressions and their operands, as each line is first reached."""
    waiting, files, parts = dict(lines), {file for file, _ in lines}, {}

    def trace(frame: FrameType, event: str, _: object) -> Any:
        if event == "line":
            names = {**frame.f_globals, **frame.f_locals}
            for node in waiting.pop((frame.f_code.co_filename, frame.f_lineno), ()):
                for each in (*_operands(node), node):
                    with suppress(Exception):  # it may have no value yet, or be no number
                        value = eval(compile(ast.Expression(each), "", "eval"), names)
                        parts[each] = _part(value, row, count)
        return trace if frame.f_code.co_filename in files else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with suppress(Exception):  # evaluating an expression twice may upset the function
            call()
    finally:
        sys.settrace(before)
    return parts


def _part(value: Any, row: int, count: int) -> Part:
    if "replicate" in getattr(value, "dims", ()):
        chosen = value.isel(replicate=row)
        return Part(np.zeros(0) if isinstance(value, Mapping) else np.array(chosen, float), True)
    numbers = np.array(value, float)
    by_row = numbers.shape[:1] == (count,)
    return Part(numbers[row] if by_row else numbers, by_row)
