"""Setting up the command's process and its workers. The command alone hears Ctrl-C."""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress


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


def end_with(parent: int) -> None:
    """End this process once the one with that id has ended, even if it was killed outright."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            # Except on Windows, a killed process stays as a zombie until it is waited for.
            while process.is_running() and (
                psutil.WINDOWS or process.status() != psutil.STATUS_ZOMBIE
            ):
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def collect_garbage_rarely() -> None:
    """Imports make a great many objects that all live to the end. Looking for garbage among them
    as they come, and again on the way out, would be a large part of a small run."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
