"""From a document's values to descriptions, with a file and line for every fault."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import ValidationError

from mse.errors import InputError
from mse.inputs.arguments import user_path
from mse.inputs.tables.files import suggest_file
from mse.scenario.document import Document
from operating_models.sections import Family, Keys, Section, faults_of, walk
from operating_models.values import Value

S = TypeVar("S", bound=Section)
Part = tuple[Keys, Section, tuple[Any, ...]]
"""A description, with its keys and the metadata of its field."""


def validate(kind: type[S], raw: Any, document: Document, keys: Keys = ()) -> S:
    """A description from the part of a document at `keys`, or an error for each of its faults."""
    with placed(document, keys):
        return kind.model_validate(raw)


@contextmanager
def placed(document: Document, keys: Keys) -> Iterator[None]:
    """Give the faults of the description at `keys` their files and lines."""
    try:
        yield
    except ValidationError as error:
        problems = [document.problem((*keys, *inner), text) for inner, text in faults_of(error)]
        raise InputError(*problems) from None


def locate(document: Document, keys: Keys, name: str, aside: str = "") -> Path:
    """The file that is named at `keys`, relative to the scenario file that names it."""
    path = document.place(keys).folder / user_path(name.replace("\\", "/"))
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        text = f"there is no file {path}; {suggest_file(path)}{aside}"
        raise InputError(document.problem(keys, text))
    return path


def sound_parts(
    hint: Any, raw: Any, keys: Keys = (), notes: tuple[Any, ...] = ()
) -> Iterator[Part]:
    """As `walk`, for the descriptions within `raw` that are valid though the whole may not be.

    One fault then hides no other: the files, names and numbers in the rest can still be checked.
    """
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is None and isinstance(hint, type) and issubclass(hint, Section):
        try:
            yield from walk(hint.model_validate(raw), keys, notes)
        except ValidationError:
            given = raw if isinstance(raw, Mapping) else {}
            for key, field in _meant(hint, given).model_fields.items():
                if key in given:
                    yield from sound_parts(
                        field.annotation, given[key], (*keys, key), tuple(field.metadata)
                    )
    elif origin is dict:
        for name, item in raw.items() if isinstance(raw, Mapping) else ():
            yield from sound_parts(arguments[1], item, (*keys, str(name)), notes)
    elif origin is list:
        for position, item in enumerate(raw) if isinstance(raw, list) else ():
            yield from sound_parts(arguments[0], item, (*keys, position), notes)
    else:
        for form in arguments[:1] if origin is Annotated else arguments:
            yield from sound_parts(form, raw, keys, notes)


def _meant(kind: type[Section], raw: Mapping[Any, Any]) -> type[Section]:
    """The member of a family that `raw` sets out to describe."""
    if issubclass(kind, Value) and "type" not in raw:
        return next((kind.keyed[key] for key in raw if key in kind.keyed), kind)
    return kind.members.get(str(raw.get("type")), kind) if issubclass(kind, Family) else kind
