"""R's vectors, lists and S4 objects, each knowing its place so that an error can name it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, Problem


@dataclass(frozen=True)
class RValue:
    """`x["name"]` is R's `x$name`, `x["name"]` or `x@name`, whichever it has."""

    content: "NDArray[Any] | list[RValue] | None" = None
    """A flat vector of numbers or of text, or a list. Functions and environments have none."""
    attributes: Mapping[str, "RValue"] = field(default_factory=dict)
    file: str = ""
    place: str = ""

    def fault(self, text: str) -> InputError:
        return InputError(Problem(text, self.file, key=self.place))

    def __len__(self) -> int:
        return 0 if self.content is None else len(self.content)

    def __bool__(self) -> bool:
        return True

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def __getitem__(self, name: str) -> "RValue":
        if (part := self.get(name)) is None:
            raise self.fault(f"has no '{name}'; give the program's whole, unedited output")
        return part

    def get(self, *names: str) -> "RValue | None":
        """The first of some parts that it has, and that is not NULL."""
        for name in names:
            if name in self.names and self.content is not None:
                part = self._element(self.names.index(name), f"${name}")
            else:
                slot = self.attributes.get(name, RValue())
                part = replace(slot, file=self.file, place=f"{self.place}@{name}")
            if part.content is not None or part.attributes:
                return part
        return None

    def __iter__(self) -> Iterator["RValue"]:
        return (self._element(at, f"[[{at + 1}]]") for at in range(len(self)))

    def items(self) -> list[tuple[str, "RValue"]]:
        return [(name, self._element(at, f"${name}")) for at, name in enumerate(self.names)]

    def _element(self, at: int, step: str) -> "RValue":
        assert self.content is not None
        is_list = isinstance(self.content, list)
        part = self.content[at] if is_list else RValue(self.content[at : at + 1])
        return replace(part, file=self.file, place=(self.place + step).lstrip("$"))

    @property
    def texts(self) -> list[str]:
        if not isinstance(self.content, np.ndarray):
            return []
        return [each if isinstance(each, str) else f"{each:g}" for each in self.content.tolist()]

    @property
    def text(self) -> str:
        return " ".join(self.texts).strip()

    @property
    def names(self) -> list[str]:
        return self.attributes.get("names", RValue()).texts[: len(self)]

    @property
    def classes(self) -> list[str]:
        return self.attributes.get("class", RValue()).texts

    @property
    def dimnames(self) -> list[list[str]]:
        return [each.texts for each in self["dimnames"]]

    @property
    def array(self) -> NDArray[np.float64]:
        """Its numbers in their own shape, with NaN for NA."""
        if not isinstance(self.content, np.ndarray) or self.content.dtype.kind != "f":
            raise self.fault("must hold numbers; give the program's unedited output")
        shape = self["dim"].array.astype(int) if "dim" in self.attributes else [len(self)]
        if np.prod(shape) != len(self):
            raise self.fault(f"has {len(self)} numbers, not {np.prod(shape)}; the file is damaged")
        return self.content.reshape(shape, order="F")

    @property
    def number(self) -> float:
        if len(self) != 1:
            raise self.fault(f"must be one number, but has {len(self)}")
        return float(self.array.item())
