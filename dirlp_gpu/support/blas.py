"""Keeping BLAS on the calling thread.

After each product its other threads spin for a while, on the cores that our kernels need. Between the thin products of
a survey, that costs a third of the time.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """It holds for the whole process: the first thread to come sets it, and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._lifting = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._lifting.enter_context(_libraries().limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._lifting.close()


_limit = _Limit()
one_blas_thread = _limit.held
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Limit.__init__(_limit))  # the lock's holder is not in the child
