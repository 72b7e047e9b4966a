"""Notices and progress, on standard error."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Any

from dirlp_gpu.notices import Advance, display, log, printable

BAR_AFTER_SECONDS = 0.3
LOG_EVERY_SECONDS = 15.0


def say(message: object) -> None:
    print(f"dirlp: {printable(message)}", file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def speak(quiet: bool) -> None:
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.ERROR if quiet else logging.INFO)
    display.set(None if quiet else _bar if sys.stderr.isatty() else _log_lines)


@contextmanager
def _bar(description: str, total: float) -> Iterator[Advance]:
    """A bar with the time left. It appears only once a step has taken long enough to need one."""
    started, done = time.monotonic(), 0.0
    bar: Any = None

    def advance(amount: float) -> None:
        nonlocal done, bar
        done += amount
        if bar is None and done < total and time.monotonic() - started > BAR_AFTER_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
            bar.add_task(description, total=total, completed=done)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    with ExitStack() as stack:
        yield advance


@contextmanager
def _log_lines(description: str, total: float) -> Iterator[Advance]:
    started = last_said = time.monotonic()
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done, last_said
        done += amount
        now = time.monotonic()
        if now - last_said >= LOG_EVERY_SECONDS and 0 < done < total:
            last_said = now
            left = timedelta(seconds=round((now - started) * (total - done) / done))
            say(f"{description}: {done / total:.0%}, about {left} left")

    yield advance
