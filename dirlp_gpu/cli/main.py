"""The entry point: the list of commands, and how each way of failing ends."""

import gc
import os
import signal
import sys
from contextlib import suppress
from itertools import takewhile
from typing import Annotated, Any, NoReturn

import typer

from dirlp_gpu import __version__
from dirlp_gpu.cli import doctor, evaluation, methods, ranking, scoring
from dirlp_gpu.cli.help import Command
from dirlp_gpu.cli.messages import say, signs_of_life
from dirlp_gpu.cli.options import with_groups
from dirlp_gpu.errors import DirlpError, InputError, cause_of, is_out_of_memory

_GRAPH = "GRAPH is a file or a folder, an s3:// or gs:// address, or - for standard input."

_OF_ONE_FILE = (
    *("--sources", "--targets", "--remove", "--nodes", "--test", "--negatives", "--validation"),
    *("--attributes", "--item-attributes", "--pair-attributes", "--candidates", "--exclude-targets", "--remove-nodes"),
)

# Plain help: formatting it with Rich would double the time to show it.
app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for _command in (
    ranking.predict,
    ranking.fit,
    ranking.update,
    scoring.score,
    scoring.explain,
    scoring.complete,
    scoring.similar,
    evaluation.evaluate,
    scoring.spurious,
    ranking.merge,
    scoring.info,
    methods.methods,
    doctor.doctor,
):
    _epilog = _GRAPH if "reading" in _command.__annotations__ else None
    app.command(cls=Command, epilog=_epilog)(with_groups(_command))


@app.callback(invoke_without_command=True)
def _dirlp(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Find the missing, future and doubtful links of a directed network.

    \b
    Examples:
      dirlp predict --example --top 10
      dirlp predict follows.csv --per-source 5 -o suggestions.csv
      dirlp evaluate follows.csv --method all
    """
    if version or context.invoked_subcommand is None:
        print(f"dirlp {__version__}" if version else context.get_help())
        raise typer.Exit(0 if version else 2)


class Stopped(BaseException):
    """Ctrl-C or SIGTERM. Code on the way up may add a note on how to go on."""


def _stop(number: int, frame: Any) -> None:
    raise Stopped(signal.Signals(number).name)


def _check_files_are_named_once(arguments: list[str]) -> None:
    """Typer would keep only the last of them."""
    flags = [each.partition("=")[0] for each in takewhile(lambda each: each != "--", arguments)]
    for flag in _OF_ONE_FILE:
        if flags.count(flag) > 1:
            raise InputError(f"{flag} is given {flags.count(flag)} times; join those files in one")


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code."""
    command = typer.main.get_command(app)
    try:
        _check_files_are_named_once(arguments)
        with signs_of_life(), command.make_context("dirlp", arguments) as context:
            command.invoke(context)
        sys.stdout.flush()
    except typer.Exit as leaving:
        return leaving.exit_code
    except BrokenPipeError:
        return 0
    except Stopped as stop:
        say("; ".join([f"stopped by {stop}", *getattr(stop, "__notes__", [])]))
        return 1
    except DirlpError as error:
        say(f"error: {error.for_command}")
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if is_out_of_memory(error):
            say("error: out of memory; allow more, ask for fewer rows, or give a smaller --memory or fewer --threads")
            return 1
        if isinstance(error, OSError):
            say(f"error: {error.filename or 'standard output'}: {cause_of(error)}")
            return 1
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public base class
            raise
        say(f"error: {error.format_message().rstrip('.')}; see --help")
        return 2
    return 0


def main() -> NoReturn:
    # Little here uses BLAS, whose idle threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # imports make many objects and no garbage; collecting adds a fifth to the start
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = run(sys.argv[1:])
    with suppress(OSError):
        sys.stdout.flush()
    # Files are closed by now. A normal exit would wait for running batches, and then unload LLVM slowly.
    os._exit(code)
