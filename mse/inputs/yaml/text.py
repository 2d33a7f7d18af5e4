"""YAML 1.2 text to a tree of values that know their lines, and plain values back to text.

The tree is built from the parser's events, so that limits are enforced as the text streams by, and
an alias shares its anchor's nodes instead of copying them.
"""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.representer import SafeRepresenter

from mse.errors import InputError, Problem, collecting, in_reading_order
from mse.inputs.yaml.faults import explain_syntax, explain_tabs, has_comma_in_number, without_tabs
from mse.inputs.yaml.spelling import SpelledFloat, SpelledWhole, spelled, spelled_key
from mse.inputs.yaml.tree import MAX_DEPTH, Node, Place
from operating_models.sections import Keys

MAX_ENTRIES = 20_000
"""Lines, and items within brackets. They are counted before the text is parsed, which is slow."""
MAX_REPEATED = 100_000
"""The values that aliases stand for. Long text counts as one for every `_VALUE_LENGTH` letters."""

_VALUE_LENGTH = 20
_ENTRY = re.compile(r"^ *[^\s#]|[,\[{]", re.MULTILINE)
_NO_CHARACTER = re.compile(r"[\x00\ud800-\udfff]")
_STANDARD_TAG = "tag:yaml.org,2002:"
_WORDS = {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
} | {"": None, "~": None}
_WHOLE = re.compile(r"[-+]?(?:[0-9]{1,100}|[0-9]{1,3}(?:_[0-9]{3}){1,30})")
_OTHER_BASE = re.compile(r"0o[0-7]{1,100}|0x[0-9a-fA-F]{1,100}")
_FLOAT = re.compile(r"[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")


def parse_yaml(text: str, origin: Place) -> Node | None:
    """The tree of `text`, or None if it holds nothing. Places get lines if `origin` has one.

    The `InputError` lists every fault up to the first that leaves the structure in doubt.
    """
    text, tabbed = without_tabs(text)
    if next(islice(_ENTRY.finditer(text), MAX_ENTRIES, None), None):
        fault = f"there are over {MAX_ENTRIES:,} lines and list items; keep long series in tables"
        raise InputError(replace(origin, line=None).problem(fault))
    problems: list[Problem] = []
    if tabbed:
        problems.append(_on_line(origin, tabbed[0]).problem(explain_tabs(tabbed)))
    with collecting([] if tabbed else problems):  # what stops the parser may be due to the tabs
        root = _parse(text, origin, problems)
    if problems:
        raise InputError(*in_reading_order(problems))
    return root


def _parse(text: str, origin: Place, problems: list[Problem]) -> Node | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the parser's remarks on YAML 1.1
        stream = YAML(typ="safe", pure=True).parse(text)
        try:
            return _Builder(text, origin, stream, problems).document()
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:
            # The parser asserts the %YAML version, and lets chr() refuse a bad escape.
            line, fault = explain_syntax(error, text)
            raise InputError(_on_line(origin, line).problem(fault)) from None
        finally:
            stream.close()


def write_yaml(data: Any) -> str:
    """Text that `parse_yaml` reads back as `data`."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Representer = _Representer
    yaml.default_flow_style = False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 1_000_000
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue().replace("\N{NO-BREAK SPACE}", r"\_")  # a bare one reads as a space


class _Representer(SafeRepresenter):
    def represent_text(self, text: str) -> Any:
        is_safe = text.isprintable() and isinstance(_unquoted(text), str)
        return self.represent_scalar(_STANDARD_TAG + "str", text, style=None if is_safe else '"')

    def represent_spelled(self, number: SpelledWhole | SpelledFloat) -> Any:
        tag = self.serializer.resolver.resolve(ScalarNode, number.spelling, (True, False))
        return self.represent_scalar(tag, number.spelling)  # the tag that needs no writing


_Representer.add_representer(str, _Representer.represent_text)
_Representer.add_representer(SpelledWhole, _Representer.represent_spelled)
_Representer.add_representer(SpelledFloat, _Representer.represent_spelled)


def _unquoted(text: str) -> Any:
    """An unquoted scalar by YAML 1.2's core schema, in which NO, on and dates are text."""
    if text in _WORDS:
        return _WORDS[text]
    if _WHOLE.fullmatch(text):
        return spelled(int(text), text)
    if _OTHER_BASE.fullmatch(text):
        return spelled(int(text, 0), text)
    if _FLOAT.fullmatch(text):
        return spelled(float(text), text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return text


def _on_line(origin: Place, line: int) -> Place:
    return origin if origin.line is None else replace(origin, line=line)


@dataclass(frozen=True)
class _Anchor:
    node: Node
    size: int
    height: int


class _Builder:
    """Notes in `problems` each fault that it can read past, and raises any other."""

    def __init__(
        self, text: str, origin: Place, stream: Iterator[Any], problems: list[Problem]
    ) -> None:
        self.text, self.origin, self.stream, self.problems = text, origin, stream, problems
        self.anchors: dict[str, _Anchor] = {}
        self.size = self.repeated = 0
        """The values so far with every alias expanded, and those of them that aliases gave."""
        self.deepest = 0
        """The greatest depth reached within the node being built."""
        self.end = 0
        """Where in the text the last list or mapping ended."""

    def document(self) -> Node | None:
        root = None
        for event in self.stream:
            if not isinstance(event, events.NodeEvent):
                continue
            if root is None:
                root = self.node(event, ())
            elif not self.is_blank(event):
                self.refuse(event, (), "a second document starts here; remove the --- above it")
        return root

    def node(self, event: Any, keys: Keys) -> Node:
        if isinstance(event, events.AliasEvent):
            return self.alias(event, keys)
        size_before, deepest_outside, self.deepest = self.size, self.deepest, 0
        self.count(event, 1 + len(getattr(event, "value", "")) // _VALUE_LENGTH, len(keys))
        self.check_tag(event, keys)
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(event, keys)
        elif isinstance(event, events.SequenceStartEvent):
            items = enumerate(self.until(events.SequenceEndEvent))
            value = [self.node(item, (*keys, position)) for position, item in items]
            self.check_commas(event, value, keys)
        else:
            value = self.scalar(event, keys)
        node = Node(value, self.place(event))
        if event.anchor:
            height = self.deepest - len(keys)
            self.anchors[event.anchor] = _Anchor(node, self.size - size_before, height)
        self.deepest = max(self.deepest, deepest_outside)
        return node

    def alias(self, event: Any, keys: Keys) -> Node:
        name = event.anchor
        if name not in self.anchors:
            fault = f"*{name} refers to nothing; complete &{name} above it, or quote the text"
            self.refuse(event, keys, fault)
        anchor = self.anchors[name]
        self.repeated += anchor.size
        if self.repeated > MAX_REPEATED:
            fault = (
                f"aliases repeat over {MAX_REPEATED:,} values; "
                "use fewer, and keep long series in tables"
            )
            self.refuse(event, (), fault)
        self.count(event, anchor.size, len(keys) + anchor.height)
        return Node(anchor.node.value, self.place(event))

    def scalar(self, event: Any, keys: Keys) -> Any:
        if _NO_CHARACTER.search(event.value):
            self.note(event, keys, "a backslash here makes no character; use single quotes, or /")
        if event.tag == _STANDARD_TAG + "str" or (event.style and not event.tag):
            return event.value
        return _unquoted(event.value)

    def mapping(self, start: Any, keys: Keys) -> dict[str | int, Node]:
        own: dict[str | int, Node] = {}
        merged: dict[str, tuple[str | int, Node]] = {}
        lines: dict[str, int] = {}
        for event in self.until(events.MappingEndEvent):
            key = self.key(event, keys)
            first = next(self.stream)
            if start.flow_style:
                self.check_colon(event, first, keys)
            value = self.node(first, (*keys, key))
            if key == "<<" and not event.style:
                for name, item in self.merged_items(event, value, keys):
                    merged.setdefault(str(name), (name, item))
                continue
            if str(key) in lines:
                fault = f"this key is already on line {lines[str(key)]}; remove or rename one"
                self.note(event, (*keys, key), fault)
            lines.setdefault(str(key), event.start_mark.line + 1)
            own[key] = Node(value.value, self.place(event))
        return {key: item for text, (key, item) in merged.items() if text not in lines} | own

    def key(self, event: Any, keys: Keys) -> str | int:
        """A whole number as an int; any other key, such as 0.20, 007 or true, as it is written."""
        is_alias = isinstance(event, events.AliasEvent)
        if is_alias or isinstance(event, events.ScalarEvent):
            value = self.node(event, keys).value
            if not isinstance(value, dict | list):
                if isinstance(value, SpelledWhole):
                    return spelled_key(value, keys)
                if type(value) is int:
                    return value
                return str(getattr(value, "spelling", value) if is_alias else event.value)
        self.refuse(event, keys, "a key must be a name or a number; quote it if it has brackets")

    def merged_items(self, event: Any, value: Node, keys: Keys) -> Iterator[tuple[str | int, Node]]:
        for source in value.value if isinstance(value.value, list) else [value]:
            if not isinstance(source.value, dict):
                self.refuse(event, keys, "<< merges keys and values; give it an alias of some")
            yield from source.value.items()

    def check_colon(self, key: Any, value: Any, keys: Keys) -> None:
        """Refuse {a: 0,5} and {a:1}, which YAML reads as having a key without a value."""
        between = self.text[key.end_mark.index : value.start_mark.index]
        if self.is_blank(value) and ":" not in between:
            fault = (
                f"'{getattr(key, 'value', key.anchor)}' has no value; write key: value with a "
                "space, decimals with a point, and quotes around text that holds a comma"
            )
            self.note(key, keys, fault)

    def check_commas(self, start: Any, items: list[Node], keys: Keys) -> None:
        """Refuse [0,5, 0,7] and [1,000], which YAML reads as twice as many numbers."""
        if start.flow_style and all(isinstance(item.value, int | float) for item in items):
            fault = (
                "a comma here may be part of a number; write numbers like 0.5 and 1000, "
                "and put a space after each comma between them"
            )
            if has_comma_in_number(self.text[start.start_mark.index : self.end]):
                self.note(start, keys, fault)

    def check_tag(self, event: Any, keys: Keys) -> None:
        allowed = ("str", "int", "float", "bool", "null", "map", "seq")
        if event.tag and event.tag not in [_STANDARD_TAG + name for name in allowed]:
            tag = event.tag.replace(_STANDARD_TAG, "!!")
            fault = f"the tag {tag} is not allowed; write a plain value, or quote the text"
            self.note(event, keys, fault)

    def count(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            fault = f"values are nested over {MAX_DEPTH} deep; check the brackets and indentation"
            self.refuse(event, (), fault)

    def until(self, end: type[events.Event]) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), end):
            yield event
        self.end = event.end_mark.index

    @staticmethod
    def is_blank(event: Any) -> bool:
        return isinstance(event, events.ScalarEvent) and not event.value and not event.style

    def place(self, event: Any) -> Place:
        return _on_line(self.origin, event.start_mark.line + 1)

    def note(self, event: Any, keys: Keys, fault: str) -> None:
        self.problems.append(self.place(event).problem(fault, keys))

    def refuse(self, event: Any, keys: Keys, fault: str) -> NoReturn:
        raise InputError(self.place(event).problem(fault, keys))
