"""What users are told when their input is wrong, or a result is in doubt."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

MOST_SHOWN = 100


@dataclass(frozen=True)
class Problem:
    """One fault: where it is, and in `text` its cause and fix."""

    text: str
    file: str = ""
    line: int | None = None
    key: str = ""
    """A scenario's dotted key, or a table's column."""

    def __str__(self) -> str:
        place = self.file + (f", line {self.line}" if self.line else "")
        return ": ".join(part for part in (place, self.key, self.text) if part)


class InputError(Exception):
    """Bad input. The command prints its `messages` and exits with 2."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def messages(self) -> list[str]:
        """A line for each problem, up to as many as anyone would read."""
        lines = [str(problem) for problem in self.problems[:MOST_SHOWN]]
        hidden = len(self.problems) - len(lines)
        return [*lines, f"and {hidden:,} more; mend these first"] if hidden else lines

    def __str__(self) -> str:
        return "\n".join(self.messages())


class ResultWarning(UserWarning):
    """A reason to doubt a result, such as a fit that has not converged. Commands print each."""


def warn_caller(texts: Iterable[str]) -> None:
    """Issue each once, at the line that called the public function which calls this."""
    for text in dict.fromkeys(texts):
        warnings.warn(text, ResultWarning, stacklevel=3)


def in_reading_order(problems: Iterable[Problem]) -> list[Problem]:
    """File by file, each from top to bottom."""
    by_file: dict[str, list[Problem]] = {}
    for problem in problems:
        by_file.setdefault(problem.file, []).append(problem)
    return [p for each in by_file.values() for p in sorted(each, key=lambda p: p.line or 0)]


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Add an error's problems to a list and carry on, so that users see them all at once."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)
