"""Notices and progress, on standard error."""

import logging
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from dirlp_gpu.support.notices import Advance, display, log, printable

BAR_AFTER_SECONDS = 0.3
LOG_EVERY_SECONDS = 10.0
_LONGEST_TITLE = 31

_last_said = time.monotonic()


def say(message: object) -> None:
    global _last_said
    _last_said, text = time.monotonic(), f"dirlp: {printable(message)}"
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(text, file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def speak(quiet: bool) -> None:
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.ERROR if quiet else logging.INFO)
    display.set(None if quiet else _bar if sys.stderr.isatty() else _log_lines)


@dataclass
class _Step:
    total: float
    done: float = 0.0
    started: float = field(default_factory=time.monotonic)
    advanced: float = 0.0  # when it last did

    def advance(self, amount: float) -> None:
        self.done, self.advanced = self.done + amount, time.monotonic()

    def state(self) -> str:
        """The time left is given only while the pace so far bears it out."""
        now = time.monotonic()
        so_far = f"{timedelta(seconds=round(now - self.started))} so far"
        if not self.done:
            return so_far
        share = self.done / self.total
        left = self.started + (self.advanced - self.started) / share - now
        return f"{share:.0%}, " + (f"about {timedelta(seconds=round(left))} left" if left >= 1 else so_far)


@contextmanager
def _watched(total: float, watch: Callable[[_Step, threading.Event], None]) -> Iterator[Advance]:
    """A thread of its own shows the step, so that one which reports nothing still shows life."""
    step, ended = _Step(total), threading.Event()
    watcher = threading.Thread(target=watch, args=(step, ended), daemon=True)
    watcher.start()
    try:
        yield step.advance
    finally:
        ended.set()
        watcher.join()


def _bar(description: str, total: float) -> AbstractContextManager[Advance]:
    """It appears only once a step has taken long enough to need one."""

    def watch(step: _Step, ended: threading.Event) -> None:
        if ended.wait(BAR_AFTER_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[state]}")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(printable(description)[:_LONGEST_TITLE], total=None, state=step.state())
            while not ended.wait(0.1):
                bar.update(task, total=total if step.done else None, completed=step.done, state=step.state())

    return _watched(total, watch)


def _log_lines(description: str, total: float) -> AbstractContextManager[Advance]:
    def watch(step: _Step, ended: threading.Event) -> None:
        while not ended.wait(max(_last_said + LOG_EVERY_SECONDS - time.monotonic(), BAR_AFTER_SECONDS)):
            if time.monotonic() - _last_said >= LOG_EVERY_SECONDS:
                say(f"{description}: {step.state()}")

    return _watched(total, watch)
