"""Options that several commands share. Each group is a dataclass, which `with_groups` spreads into flags."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from dirlp_gpu.errors import InputError

if TYPE_CHECKING:
    from dirlp_gpu.backends.resources import Resources
    from dirlp_gpu.io.options import ReadOptions
    from dirlp_gpu.io.output.destination import Output

METHOD_NAMES = "stack, alg2, adamic-adar, jaccard and the others of `dirlp methods`"

_USUAL_METHOD = "[default: alg2; stack for attributes, weights, times or two sides]"


def flag(name: str, help: str) -> Any:
    return Option(name, help=help, show_default=False)


def arguments(names: str) -> Any:
    return Argument(metavar=names, hidden=True)  # Typer would list it with its Python type


# None stands for the default, or for what a saved predictor was fitted with.
Horizon = Annotated[
    int | None, Option(metavar="H", help="The most links in a path, for alg1, alg2 and alg2r.  [default: 2]")
]
OneMethod = Annotated[
    str | None,
    Option("--method", metavar="M", help=f"One of {METHOD_NAMES}.  {_USUAL_METHOD}"),
]
Methods = Annotated[
    str | None,
    Option(
        "--method",
        metavar="M,M,...",
        help=f"Any of {METHOD_NAMES}; or all; or formulas, for the twelve.  {_USUAL_METHOD}",
    ),
]
Seed = Annotated[int | None, Option(metavar="S", help="Seeds whatever is random.  [default: 0]")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress and no notices.")]
Validation = Annotated[str | None, Option(metavar="FILE", help="Further facts, for the trees of rules to learn from.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]


@dataclass
class Machine:
    backend: Annotated[str, Option(metavar="auto|cpu|cuda", help="auto takes a GPU for large jobs.")] = "auto"
    threads: Annotated[int | None, Option(metavar="N", help="CPU threads.  [default: all usable cores]")] = None
    memory: Annotated[str | None, Option(metavar="SIZE", help="Working memory beside the graph, such as 4GB.")] = None

    def resources(self, remote: bool = False) -> "Resources":
        """For `remote` work, the backend need not be usable on this machine."""
        import pyarrow

        from dirlp_gpu.backends.choose import require_backend
        from dirlp_gpu.backends.resources import Resources

        resources = Resources.checked(self.backend, self.threads, self.memory)
        pyarrow.set_cpu_count(resources.threads)
        if not remote:
            require_backend(resources)
        return resources


def as_file(name: str | None) -> str | None:
    from dirlp_gpu.io.companions.lists import FileName

    return None if name is None else FileName(name)


def check_one_standard_input(*inputs: str | None) -> None:
    if inputs.count("-") > 1:
        raise InputError("standard input can be read only once; give a file for the other input")


@dataclass
class Writing:
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Write .csv, .tsv, .jsonl, .parquet, .xlsx or a FOLDER/."),
    ] = None
    spreadsheet_safe: Annotated[bool, flag("--spreadsheet-safe", "In CSV, put ' before @ann too, as before =A1.")] = (
        False
    )
    quiet: Quiet = False

    def start(self, *inputs: str | None) -> "Output":
        """Set up notices and progress, and make sure that the result can be written."""
        from dirlp_gpu.cli.messages import speak
        from dirlp_gpu.io.output.destination import Output

        speak(self.quiet)
        check_one_standard_input(*inputs)
        return Output(self.output, inputs, self.spreadsheet_safe)


Attributes = Annotated[str | None, Option(metavar="FILE", help="Labels, then numbers, text, tags or vectors.")]
ItemAttributes = Annotated[str | None, Option(metavar="FILE", help="The same for the items of a two-sided graph.")]
PairAttributes = Annotated[str | None, Option(metavar="FILE", help="Source, target, then numbers for that pair.")]


@dataclass
class Reading:
    example: Annotated[bool, flag("--example", "For GRAPH, use the imports of Python's standard library.")] = False
    bipartite: Annotated[bool, flag("--bipartite", "Sources are users and targets are items: two sets.")] = False
    weighted: Annotated[bool, flag("--weighted", "Let stack use the weights. A pair's rows add up.")] = False
    attributes: Attributes = None
    item_attributes: ItemAttributes = None
    pair_attributes: PairAttributes = None
    input_format: Annotated[
        str | None,
        Option(metavar="F", help="Such as text, adjlist, matrix, json or graphml.  [default: told by content]"),
    ] = None
    source_column: Annotated[str | None, Option(metavar="C", help="A name, or a number from 1.")] = None
    target_column: Annotated[str | None, Option(metavar="C", help="A name, or a number from 1.")] = None
    weight_column: Annotated[str | None, Option(metavar="C", help="The column for --weighted and --min-weight.")] = None
    time_column: Annotated[
        str | None, Option(metavar="C", help="When each link was made: for stack and --split time.")
    ] = None
    relation_column: Annotated[
        str | None, Option(metavar="C", help="The kind of each link: rows are then facts, for rules.")
    ] = None
    delimiter: Annotated[str | None, Option(metavar="D", help="A character, 'tab' or 'space'.")] = None
    encoding: Annotated[str | None, Option(metavar="E", help="Such as cp1252 or shift_jis.")] = None
    header: Annotated[bool | None, flag("--header/--no-header", "Whether the first row names the columns.")] = None
    min_weight: Annotated[
        float | None, Option(metavar="W", help="Drop links of lower weight. Negative ones are then never suggested.")
    ] = None
    as_listed: Annotated[bool, flag("--as-listed", "Take the file as it stands, doubts and all.")] = False
    undirected: Annotated[bool, flag("--undirected", "Every link goes both ways.")] = False
    labels: Annotated[str | None, Option(metavar="names|ids", help="Where a file gives its nodes both.")] = None

    @property
    def files(self) -> list[str | None]:
        """The tables that are read besides GRAPH."""
        return [self.attributes, self.item_attributes, self.pair_attributes]

    def options(self) -> "ReadOptions":
        from dirlp_gpu.io.options import ReadOptions

        return ReadOptions(**{name: value for name, value in asdict(self).items() if name != "example"})

    def named(self, given: list[str] | None, expected: str) -> list[str]:
        """The command's arguments, with --example standing for the first. `expected` is like 'GRAPH PAIRS'."""
        from dirlp_gpu.data import EXAMPLE

        found = [str(EXAMPLE)] * self.example + (given or [])
        if not found or (len(found) != len(expected.split()) and not expected.endswith("...")):
            raise InputError(f"expected {expected}, where --example may stand for GRAPH, but got {len(found)} of them")
        return found


def with_groups(function: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as parameters of their own."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(function)
    def run(**given: Any) -> None:
        built = {name: groups[name](**{field: given.pop(field) for field in fields[name]}) for name in groups}
        function(**given, **built)

    spread = [each for name, each in own.items() if name not in groups]
    spread += [each for group in fields.values() for each in group.values()]
    run.__dict__["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in spread])
    run.__annotations__ = {each.name: each.annotation for each in spread}
    return run
