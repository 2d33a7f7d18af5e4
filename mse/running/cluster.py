"""Running tasks on a dask.distributed cluster, whose workers need see none of the user's files."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from mse.errors import InputError, Problem
from mse.running.dataset import PACKAGES

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")
IN_FLIGHT = 2
"""The tasks sent out for each thread, so that results cannot pile up in the workers' memory."""
FEWEST_IN_FLIGHT = 4
"""Enough of a queue for a cluster without workers to see that it should start some."""


def threads(address: str) -> int:
    """How many tasks a cluster can now run at once, after checking the workers that it has."""
    with _connected(address) as client:
        for worker, outcome in client.run(_errand(), None, on_error="ignore").items():
            _unwrapped(outcome, f"the worker {worker}")
        return sum(client.nthreads().values())


def finished(address: str, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
    """Each task's position and result, as they finish. A lost worker's tasks are run again."""
    with _connected(address) as client:
        import cloudpickle
        from distributed import as_completed

        errand, waiting, done = _errand(), enumerate(tasks), as_completed(loop=client.loop)
        positions: dict[Future[Any], int] = {}

        def top_up() -> None:
            most = max(IN_FLIGHT * sum(client.nthreads().values()), FEWEST_IN_FLIGHT)
            for position, task in islice(waiting, max(most - len(positions), 0)):
                sealed = cloudpickle.dumps(partial(_attempt, task))
                future = client.submit(errand, sealed, pure=False)
                positions[future] = position
                done.add(future)

        top_up()
        for future in done:
            result = _unwrapped(future.result(), "a worker")
            future.release()
            yield positions.pop(future), result
            top_up()


def _errand() -> Callable[[bytes | None], tuple[list[str], Any]]:
    """What a worker is sent: it lists its faults, or else runs a pickled task.

    Being a closure over the standard library alone, it travels whole. So it runs on a worker with
    any version of this package or none, and the scheduler needs none.
    """
    wanted = {package: version(package) for package in PACKAGES}

    def simulate(sealed: bytes | None) -> tuple[list[str], Any]:
        faults = []
        for package, here in wanted.items():
            try:
                if (there := version(package)) != here:
                    faults.append(f"has {package} {there}, not {here}")
            except ImportError:
                faults.append(f"lacks {package} {here}")
        return faults, None if faults or sealed is None else pickle.loads(sealed)()

    return simulate


def _attempt(task: Callable[[], T]) -> T | InputError:
    try:
        return task()
    except InputError as error:  # without its cause, which may be of a class that a user wrote
        return InputError(*error.problems)


def _unwrapped(outcome: tuple[list[str], Any], worker: str) -> Any:
    faults, result = outcome
    if faults:
        raise _fault(
            f"{worker} {' and '.join(faults)}; install the same versions on every machine, so "
            "that the numbers are the same"
        )
    if isinstance(result, InputError):
        raise result
    return result


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise _fault('needs dask; in the checkout, pip install ".[cluster]"') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise _fault(
            f"no dask scheduler answers at {address} ({error}); check that it is running, and "
            "give its address as in tcp://127.0.0.1:8786"
        ) from None
    with client:
        try:
            yield client
        except KilledWorker:
            raise _fault(
                "one block ended several workers in turn; give them more memory or time, and "
                "carry on with --resume"
            ) from None
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, CancelledError | CommClosedError
            ):
                raise
            raise _fault(
                f"lost the scheduler at {address}; start it again, and carry on with --resume"
            ) from None


def _fault(text: str) -> InputError:
    return InputError(Problem(text, "--scheduler"))
