"""Computing things once, and knowing what they depend on.

Python's share of a step is mostly finding out that nothing has changed. So each result is kept,
with a note of whether making it read anything that varies by year or by draw.

A memory holds neither itself nor its owners, so that a block's arrays are freed as soon as it ends.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import ref

from operating_models.values.layout import When

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])
BY_YEAR, BY_DRAW, BY_STATE = 1, 2, 4
_NUMBERS = (int, float)


class Memory:
    def __init__(self) -> None:
        self.read = 0
        """What the computation under way has been found to depend on."""
        self.results: dict[Hashable, tuple[Any, int]] = {}
        self._drawn: list[Hashable] = []
        self._derived: dict[Hashable, tuple[Any, Any]] = {}

    def forget_draws(self) -> None:
        """Drop all that depends on the parameters that differ between lanes."""
        for key in self._drawn:
            del self.results[key]
        self._drawn, self._derived = [], {}

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make()`, computed once for each key."""
        result, depends = self.results.get(key) or self.keep(key, *self.trace(make))
        self.read |= depends
        return cast(T, result)

    def trace(self, make: Callable[[], Any]) -> tuple[Any, int]:
        """`make()`, and what it depends on."""
        outer, self.read = self.read, 0
        found = make(), self.read
        self.read = outer
        return found

    def keep(self, key: Hashable, result: Any, depends: int) -> tuple[Any, int]:
        if depends & BY_DRAW:
            self._drawn.append(key)
        found = self.results[key] = result, depends
        return found

    def derived(self, function: Callable[..., T], *inputs: Any) -> T:
        """`function(*inputs)`, computed once. It must read no value but through its inputs.

        Numbers are told apart by value, and all else by identity.
        """
        key = (function, *[x if isinstance(x, _NUMBERS) else (id(x),) for x in inputs])
        if (found := self._derived.get(key)) is None:
            held = [x for x in inputs if getattr(x, "values", x) is not self]  # to keep their ids
            found = self._derived[key] = function(*inputs), held
        return cast(T, found[0])

    def unless_changed(self, inputs: tuple[object, ...], make: Callable[[], T]) -> T:
        """`make()`, computed once for these very objects, which change whenever it would."""
        if (found := self._derived.get(key := tuple(map(id, inputs)))) is None:
            found = self._derived[key] = make(), inputs
        return cast(T, found[0])


def remembered(function: Method) -> Method:
    """Compute a function once for each set of arguments, the first of which has the `values`."""

    @wraps(function)
    def recall(owner: Any, *arguments: Hashable) -> Any:
        key = (function, ref(owner), arguments)
        return owner.values.kept(key, lambda: function(owner, *arguments))

    return cast(Method, recall)


def remembered_by_step(function: Method) -> Method:
    """As `remembered`, for a function of a `When` that uses its year only to look up values.

    If none of those varies by year, one result serves that step of every year.
    """

    @wraps(function)
    def recall(owner: Any, when: When, *arguments: Hashable) -> Any:
        memory: Memory = owner.values
        always = (function, ref(owner), when.step, arguments)
        found = memory.results.get(always) or memory.results.get((always, when.year))
        if found is None:
            result, depends = memory.trace(lambda: function(owner, when, *arguments))
            found = memory.keep(
                (always, when.year) if depends & BY_YEAR else always, result, depends
            )
        memory.read |= found[1]
        return found[0]

    return cast(Method, recall)
