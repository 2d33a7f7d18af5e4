"""Which column supplies which parameter."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from mse.errors import InputError, Problem
from mse.inputs.draws.run import SamplerRun
from mse.inputs.draws.settings import Origin
from mse.inputs.tables.cells import as_number, folded, without_spaces
from operating_models.sections import choices, invalid, nearest

_AS_IT_IS = Origin()


@dataclass(frozen=True)
class Supply:
    """A parameter's column, and how its numbers are changed."""

    column: str
    origin: Origin


def listed(names: Collection[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(list(names)[:most]) + more


def vectors_of(parameters: Collection[str]) -> dict[str, dict[str, str]]:
    """Each vector's members, by their labels."""
    vectors: dict[str, dict[str, str]] = {}
    for name in parameters:
        if member := re.fullmatch(r"([^\[]+)\[(.*)\]", name):
            vectors.setdefault(member[1], {})[member[2]] = name
    return vectors


def check_origins(origins: Mapping[str, Origin], parameters: Collection[str]) -> None:
    """Raise a `ValidationError` if `draws.columns` does not fit the scenario's parameters."""
    vectors, faults = vectors_of(parameters), []
    for name, origin in origins.items():
        if name not in parameters and name not in vectors:
            text = f"there is no parameter '{name}'; {choices(name, [*vectors, *parameters])}"
        elif name not in vectors and (origin.first is not None or "{}" in (origin.column or "")):
            text = f"'first' and {{}} are for a whole vector, and '{name}' is a single parameter"
        else:
            continue
        faults.append((("columns", name), text))
    if faults:
        raise invalid(*faults)


@dataclass(frozen=True)
class Matcher:
    """Finds the parameters' columns in one run."""

    run: SamplerRun
    parameters: Collection[str]
    origins: Mapping[str, Origin]

    @cached_property
    def supplies(self) -> dict[str, Supply]:
        """By parameter. A member's own entry in `origins` wins over that of its vector."""
        found: dict[str, Supply] = {}
        for vector, members in vectors_of(self.parameters).items():
            if any(name not in self.origins for name in members.values()):
                found |= self._vector(vector, members)
        for name in self.parameters:
            if name in self.origins:
                found[name] = self._stated(name)
            elif "[" not in name and (column := self._namesake(name)):
                found[name] = Supply(column, _AS_IT_IS)
        for supply in found.values():
            if self._counts[supply.column] > 1:
                raise self._fault("two columns have this name; rename one", supply.column)
        return {name: found[name] for name in self.parameters if name in found}

    def warnings(self) -> Iterator[Problem]:
        """Of members left out of a stated vector, and of columns that look like a parameter."""
        problem, vectors = self.run.places.problem, vectors_of(self.parameters)
        for vector in (name for name in self.origins if name in vectors):
            if left := [name for name in vectors[vector].values() if name not in self.supplies]:
                yield problem(f"no column for {listed(left)}; the scenario's values are used")
        undrawn = [name for name in self.parameters if name not in self.supplies]
        used = {supply.column for supply in self.supplies.values()}
        for column in self.run.names:
            if column not in used and (near := nearest(column, undrawn)):
                text = f"names no parameter, and is not used; is it '{near}'?"
                yield Problem(text, self.run.places.file, key=column)

    def _stated(self, name: str) -> Supply:
        origin = self.origins[name]
        wanted = origin.column or name
        if (column := self._find(wanted)) is None:
            raise self._lacks(f"no column '{wanted}' for {name}", wanted)
        return Supply(column, origin)

    def _vector(self, vector: str, members: Mapping[str, str]) -> dict[str, Supply]:
        origin = self.origins.get(vector, _AS_IT_IS)
        stem = origin.column or vector
        pattern = stem if "{}" in stem else stem + "[{}]"
        elements = self._elements(stem, pattern, origin)
        columns: Mapping[str, str | None]
        if elements:
            columns = self._by_position(vector, list(members), elements, origin.first)
        else:
            find = self._find if vector in self.origins else self._namesake
            columns = {label: find(pattern.replace("{}", label)) for label in members}
            for label in members:  # R and spreadsheets write the member 01 as 1
                if not columns[label] and (plain := as_number(label)) not in members:
                    columns[label] = find(pattern.replace("{}", plain))
        found = {
            name: Supply(column, origin)
            for label, name in members.items()
            if (column := columns.get(label))
        }
        if not found and vector in self.origins:
            example = pattern.replace("{}", next(iter(members)))
            raise self._lacks(f"no column such as '{example}' for the vector {vector}", example)
        return found

    def _elements(self, stem: str, pattern: str, origin: Origin) -> Mapping[str, str]:
        """The columns of a vector that is numbered by position, in order; otherwise none."""
        alike = [name for name in self.run.counted if folded(name) == folded(stem)]
        if stem in alike or (len(alike) == 1 and alike[0] not in vectors_of(self.parameters)):
            return self.run.counted[stem if stem in alike else alike[0]]
        if origin.first is None:
            return {}
        numbered = re.compile("([0-9]+)".join(map(re.escape, pattern.split("{}", 1))))
        found = filter(None, map(numbered.fullmatch, self.run.names))
        return {each[1]: each[0] for each in sorted(found, key=lambda each: int(each[1]))}

    def _by_position(
        self, vector: str, labels: Sequence[str], elements: Mapping[str, str], first: int | None
    ) -> Mapping[str, str]:
        """The elements under the members' labels. A shift by one year must not pass unnoticed."""
        start = min(map(int, elements))
        if first is not None:
            columns = {str(first + int(at) - start): column for at, column in elements.items()}
            if columns.keys().isdisjoint(labels):
                text = f"with first: {first}, no element is a member of {vector}; correct it"
                raise self._fault(text)
            return columns
        if set(labels) == set(elements):
            return elements
        if len(labels) != len(elements):
            text = (
                f"the {len(elements)} columns from '{next(iter(elements.values()))}' on have no "
                f"labels, and {vector} has {len(labels)} members; give the label of the first "
                f"column, as in draws.columns.{vector}.first: 1985, or each member's column"
            )
            raise self._fault(text)
        if all(label.removeprefix("-").replace(".", "", 1).isdecimal() for label in labels):
            labels = sorted(labels, key=float)
        in_order = [elements[at] for at in sorted(elements, key=int)]
        return dict(zip(labels, in_order, strict=True))

    def _namesake(self, name: str) -> str | None:
        """A column `m` may stand for the parameter `M`, but not if it is spoken for."""
        column = self._find(name)
        return column if column == name or column not in self._spoken_for else None

    def _find(self, name: str) -> str | None:
        """The column called `name`, or else the only one that is so but for case and spaces.

        Failing that, `ycs[1985]` is looked for as R's `read.csv` renames it, `ycs.1985.`.
        """
        for spelling in (name, f"'{name}"):  # the second as `write_csv` guards a formula
            if spelling in self._counts:
                return spelling
        alike = self._by_folded_name.get(folded(name), [])
        alike = alike or self._by_folded_name.get(folded(re.sub(r"[^\w.]", ".", name)), [])
        alike = [
            column for column in alike if without_spaces(column) == without_spaces(name)
        ] or alike
        return alike[0] if len(alike) == 1 else None

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.run.names)

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for column in self._counts:
            index.setdefault(folded(column), []).append(column)
        return index

    @cached_property
    def _spoken_for(self) -> set[str | None]:
        return {*self.parameters, *(origin.column for origin in self.origins.values())}

    def _lacks(self, what: str, wanted: str) -> InputError:
        return self._fault(f"there is {what}; {choices(wanted, self.run.names)}")

    def _fault(self, text: str, column: str = "") -> InputError:
        return InputError(self.run.places.problem(text, column=column))
