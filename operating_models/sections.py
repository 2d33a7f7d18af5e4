"""The base of every typed description in a scenario, and families of them chosen by `type`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

Keys = tuple[str | int, ...]
"""The way from the top of a description to one of its parts."""
SMALLEST_NUMBER, LARGEST_NUMBER, LARGEST_WHOLE = 1e-100, 1e30, 1e9


def _as_label(raw: object) -> object:
    """A number that was read from text may have a `spelling`, which keeps 27.10 apart from 27.1."""
    is_number = isinstance(raw, int | float) and not isinstance(raw, bool)
    return getattr(raw, "spelling", str(raw)) if is_number else raw


def checked_number(raw: Any, limit: float = LARGEST_NUMBER) -> Any:
    """Refuse true and false, and numbers so large or small that arithmetic would overflow."""
    if isinstance(raw, bool):
        raise ValueError(f"expected a number, not {str(raw).lower()}")
    try:
        size = abs(raw if isinstance(raw, int) else float(raw))
    except (TypeError, ValueError):
        return raw
    if limit < size < math.inf:
        raise ValueError(f"must lie between -{limit:g} and {limit:g}, not {shown(raw)}")
    if 0 < size < SMALLEST_NUMBER:
        raise ValueError(f"{shown(raw)} is too near zero; write 0, or at least {SMALLEST_NUMBER:g}")
    return raw


def shown(raw: object) -> str:
    """A value as a message quotes it: in YAML's words, and cut short if it is long."""
    if raw is None or isinstance(raw, bool):
        return "null" if raw is None else str(raw).lower()
    text = repr(raw)
    return text if len(text) <= 100 else f"{text[:100]}..."


Label = Annotated[str, BeforeValidator(_as_label)]
"""A name that users may also write as a bare number, such as area 12."""
Number = Annotated[float, BeforeValidator(lambda raw: checked_number(raw))]
Whole = Annotated[int, BeforeValidator(lambda raw: checked_number(raw, LARGEST_WHOLE))]
Seed = Annotated[int, BeforeValidator(lambda raw: checked_number(raw))]


_ALSO_CALLED = {
    "h": "steepness",
    "hyperstability": "exponent",
    "m": "natural_mortality",
    "q": "catchability",
    "sigma": "sd",
}
"""The field's other words for some keys."""


def choices(given: object, valid: Iterable[object]) -> str:
    """Say what to write instead of `given`: the nearest valid word, or else all of them."""
    words = [str(word) for word in valid]
    if near := nearest(given, words):
        return f"did you mean '{near}'?"
    if not words:
        return "there are none to choose from"
    return "choose from " + ", ".join(words[:30]) + (", ..." if len(words) > 30 else "")


def nearest(given: object, words: Iterable[str]) -> str | None:
    """The word that `given` most probably misspells, if any."""
    folded = {word.lower(): word for word in words}
    if (meant := _ALSO_CALLED.get(str(given).lower())) in folded:
        return folded[meant]
    matches = get_close_matches(str(given).lower(), folded, n=1)
    return folded[matches[0]] if matches else None


def invalid(*faults: tuple[Keys, str]) -> ValidationError:
    """An error for a validator to raise about keys below the description that it checks."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("fault", "{text}", {"text": text}), loc=keys, input=None
        )
        for keys, text in faults
    ]
    return ValidationError.from_exception_data("description", details)


_EXPECTED = {
    "model": "keys and values",
    "dict": "keys and values",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "string": "a name or text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
}
"""In users' words, by the first word of pydantic's name for a fault."""


def _wrong_length(limits: Mapping[str, Any]) -> str:
    if "max_length" in limits:
        return f"has too many items; give at most {limits['max_length']}"
    return f"has too few items; give at least {limits['min_length']}"


def faults_of(error: ValidationError) -> list[tuple[Keys, str]]:
    """Each fault in a failed validation, in words for users."""
    faults = []
    for detail in error.errors():
        text = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "missing" and isinstance(detail["input"], list | tuple):
            text = f"the list {list(detail['input'])} is too short; add this item"
        elif detail["type"] == "missing":
            text = "this key is required; add it"
        elif expected := _EXPECTED.get(detail["type"].partition("_")[0]):
            text = f"expected {expected}, not {shown(detail['input'])}"
        elif detail["type"] in ("too_short", "too_long"):
            text = _wrong_length(detail["ctx"])
        elif text.startswith("Input should"):
            text = f"{text.removeprefix('Input ')}, not {shown(detail['input'])}"
        faults.append((tuple(key for key in detail["loc"] if key != "[key]"), text))
    return faults


class Section(BaseModel):
    """An immutable description whose unknown keys are errors that name the nearest valid key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, raw: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(raw, Mapping) or cls.model_config["extra"] == "allow":
            return handler(raw)
        unknown = [key for key in raw if key not in cls.model_fields]
        if not unknown:
            return handler(raw)
        faults: list[tuple[Keys, str]] = [
            ((key,), f"unknown key '{key}'; {choices(key, cls.model_fields)}") for key in unknown
        ]
        meant = {(nearest(key, cls.model_fields),) for key in unknown} | {()}
        try:
            handler({key: raw[key] for key in raw if key not in unknown})
        except ValidationError as error:
            faults += [fault for fault in faults_of(error) if fault[0] not in meant]
        raise invalid(*faults)

    def laid_over(self, shared: "Section") -> Self:
        """A copy in which each key that was left out, or null, has the value in `shared`."""
        own = {name for name in self.model_fields_set if getattr(self, name) is not None}
        rest = type(self).model_fields.keys() - own
        return self.model_copy(update={name: getattr(shared, name) for name in rest})

    def require_one(self, *names: str, or_none: bool = False) -> None:
        """For validators: exactly one of these keys must be given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise invalid(((given[1],), f"give either '{given[0]}' or '{given[1]}', not both"))
        if not given and not or_none:
            raise ValueError(f"needs one of {', '.join(repr(name) for name in names)}")


class Family(Section):
    """Alternatives that a scenario chooses between with `type`.

    A direct subclass starts a family. Its own subclasses join the family by being defined:
    `class Ricker(Relation, type="ricker")`. A member without required settings can be written as
    its bare name.
    """

    members: ClassVar[dict[str, Any]]
    type: ClassVar[str] = ""

    def __init_subclass__(cls, type: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.type = type
        if Family in cls.__bases__:
            cls.members = {}
        if type:
            cls.members[type] = cls

    @classmethod
    def choose(cls, raw: Any) -> Self:
        """The member that `raw` describes."""
        if isinstance(raw, str):
            raw = {"type": raw}
        if not isinstance(raw, Mapping) or "type" not in raw:
            raise ValueError(f"needs a 'type': one of {', '.join(cls.members)}")
        name = raw["type"]
        if not isinstance(name, str) or name not in cls.members:
            raise invalid((("type",), f"unknown type '{name}'; {choices(name, cls.members)}"))
        settings = {key: value for key, value in raw.items() if key != "type"}
        member: Self = cls.members[name].model_validate(settings)
        return member

    @model_validator(mode="wrap")
    @classmethod
    def _dispatch(cls, raw: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if Family in cls.__bases__ and not isinstance(raw, cls):
            return cls.choose(raw)
        return handler(raw)


def walk(
    part: object, keys: Keys = (), notes: tuple[Any, ...] = ()
) -> Iterator[tuple[Keys, Section, tuple[Any, ...]]]:
    """Every description within `part`, outermost first, with its keys and its field's metadata."""
    if isinstance(part, Section):
        yield keys, part, notes
        for name, field in type(part).model_fields.items():
            yield from walk(getattr(part, name), (*keys, name), tuple(field.metadata))
    elif isinstance(part, Mapping):
        for key, item in part.items():
            yield from walk(item, (*keys, key), notes)
    elif isinstance(part, list | tuple):
        for position, item in enumerate(part):
            yield from walk(item, (*keys, position), notes)


class ModelError(Exception):
    """A description that is well formed but cannot be right, found while using it.

    `part` is the description at fault and `keys` lead further into it, so that whoever read the
    scenario can name the file and line. `lane` is the position in the block of the first parameter
    vector that shows the fault, and `line` that of the number in a table. If other
    parameter vectors could be right, `lanes` flags all those that are not.
    """

    def __init__(
        self,
        part: Section,
        text: str,
        keys: Keys = (),
        lane: int = 0,
        line: int | None = None,
        lanes: Any = None,
    ) -> None:
        super().__init__(text)
        self.part, self.text, self.keys, self.lane, self.line = part, text, keys, lane, line
        self.lanes = lanes
