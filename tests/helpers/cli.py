"""Running the command: in this process, which is quick, or as a real one."""

import csv
import io
import logging
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from contextvars import copy_context
from typing import NamedTuple

from dirlp_gpu.cli.main import run
from dirlp_gpu.support.notices import log

COMMAND = [sys.executable, "-m", "dirlp_gpu"]


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.reader(io.StringIO(self.out, newline="")))

    def assert_refused(self, *words, code=2):
        errors = [line for line in self.err.splitlines() if line.startswith("dirlp: error: ")]
        assert (self.code, self.out, len(errors)) == (code, "", 1), self
        assert "Traceback" not in self.err
        assert all(word in errors[0] for word in words), errors[0]


class _Screen(io.TextIOWrapper):
    terminal = False

    def isatty(self):
        return self.terminal


def dirlp(*arguments, terminal=False):
    out, err = _Screen(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    out.terminal = terminal
    try:
        with redirect_stdout(out), redirect_stderr(err):
            code = copy_context().run(run, list(map(str, arguments)))
    finally:
        log.handlers, log.propagate = [], True
        log.setLevel(logging.NOTSET)
    return Ran(code, out.buffer.getvalue().decode(), err.getvalue())


def process(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    return Ran(done.returncode, done.stdout, done.stderr)


def start(*arguments):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
