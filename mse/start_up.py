"""Setting up the command's process and its workers. The command alone hears Ctrl-C."""

import atexit
import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def starting_workers() -> Iterator[None]:
    """A terminal sends Ctrl-C to every process. Those started within this block ignore it."""
    before = signal.getsignal(signal.SIGINT)
    if before is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    ignore_interrupts()
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def collect_garbage_rarely() -> None:
    """Imports make a great many objects that all live to the end. Looking for garbage among them
    as they come, and again on the way out, would be a large part of a small run."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
