"""Turns at what all threads share: the file descriptors, the warning filters and the native solvers."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


def fork_safe_lock() -> "threading.RLock":
    """A fork waits for it, or the child would start with a lock that no thread of its own can release."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


PROCESS = fork_safe_lock()


@contextmanager
def ignoring_warnings(category: type[Warning] = Warning) -> Iterator[None]:
    """Two threads in `catch_warnings` at once would leave the filter of one in place for good."""
    with PROCESS, warnings.catch_warnings(action="ignore", category=category):
        yield
