"""Starting and ending a process of our own quickly."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Imports make a great many objects that all live to the end. Looking for garbage among them
    as they come, and again on the way out, would be a large part of a small run."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
