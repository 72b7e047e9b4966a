"""Sparing the command the imports that a library makes for features that dirlp does not use."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Set by the command. In a user's own program, a library must stay whole.
owns_process = threading.Event()
_hiding = threading.Lock()


@contextmanager
def hidden(*modules: str) -> Iterator[None]:
    """Within this block, those that are not imported yet seem not to be installed."""
    with _hiding:
        absent = [name for name in modules if owns_process.is_set() and name not in sys.modules]
        sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
        try:
            yield
        finally:
            for name in absent:
                del sys.modules[name]
