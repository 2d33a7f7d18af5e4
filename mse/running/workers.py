"""Spreading tasks over this machine's cores, or over a cluster."""

import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from rich.console import Console
from rich.progress import Progress, ProgressColumn

from mse.errors import InputError, Problem
from mse.inputs.arguments import whole
from mse.running.start_up import (
    collect_garbage_rarely,
    end_with,
    ignore_interrupts,
    starting_workers,
)

T = TypeVar("T")
WORTH_WORKERS = 5e8
"""The number of cell updates that takes about as long as starting worker processes does."""


@dataclass(frozen=True)
class Workers:
    """Where tasks run. It changes no result."""

    jobs: int | None = None
    """Processes on this machine; by default one a core, if the work is large enough."""
    progress: bool = False
    scheduler: str | None = None
    """The address of a dask.distributed scheduler, to use instead."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "jobs", whole(self.jobs, "--jobs"))
        if self.jobs is not None and self.jobs < 1:
            raise InputError(Problem(f"must be at least 1, not {self.jobs}", "--jobs"))
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError(Problem("needs an address, as in tcp://127.0.0.1:8786", "--scheduler"))

    def sized_for(self, cell_updates: float) -> Self:
        """With `jobs` set to the number of tasks that should run at once."""
        if self.scheduler is not None:
            from mse.running import cluster

            return replace(self, jobs=max(cluster.threads(self.scheduler), 1))
        if self.jobs is not None or cell_updates <= WORTH_WORKERS:
            return replace(self, jobs=self.jobs or 1)
        from joblib import cpu_count

        return replace(self, jobs=cpu_count())

    def finished(
        self, tasks: Sequence[Callable[[], T]], activity: str = ""
    ) -> Iterator[tuple[int, T]]:
        """Each task's position and result, as they finish. `activity` labels a progress bar."""
        bar = progress_bar(shown=self.progress and bool(activity))
        with bar, closing(self._run(tasks)) as running:
            yield from bar.track(running, total=len(tasks), description=activity)

    def in_order(self, tasks: Sequence[Callable[[], T]], activity: str = "") -> list[T]:
        results = dict(self.finished(tasks, activity))
        return [results[position] for position in range(len(tasks))]

    def _run(self, tasks: Sequence[Callable[[], T]]) -> Generator[tuple[int, T], None, None]:
        if self.scheduler is not None:
            from mse.running import cluster

            yield from cluster.finished(self.scheduler, tasks)
        elif (self.jobs or 1) == 1 or len(tasks) < 2:
            yield from (_numbered(position, task) for position, task in enumerate(tasks))
        else:
            yield from _in_processes(tasks, self.jobs)


def progress_bar(*columns: str | ProgressColumn, shown: bool) -> Progress:
    """On stderr if that is a terminal or a notebook, and leaving nothing behind."""
    console = Console(stderr=True)
    console.quiet = hidden = not (shown and (console.is_interactive or console.is_jupyter))
    return Progress(*columns, console=console, transient=True, disable=hidden)


def _in_processes(tasks: Sequence[Callable[[], T]], jobs: int | None) -> Iterator[tuple[int, T]]:
    """If the caller stops early or is killed, the processes are ended."""
    from joblib import Parallel, delayed

    pool = Parallel(
        jobs,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    with starting_workers():
        results = pool(delayed(_numbered)(*pair) for pair in enumerate(tasks))
    try:
        for _ in tasks:
            yield next(results)
        next(results, None)  # which lets the pool see that it is done, and keep its processes
    except BaseException:
        with warnings.catch_warnings(action="ignore"):  # that tasks were left undone
            results.close()
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":  # cut short by our exit, it leaks a semaphore
                thread.join(timeout=2)
        raise


def _start_worker(parent: int) -> None:
    end_with(parent)
    ignore_interrupts()
    collect_garbage_rarely()


def _numbered(position: int, task: Callable[[], T]) -> tuple[int, T]:
    return position, task()
