"""What `predict` is asked. It is checked before the graph is read, and then put to a predictor."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import BackendError, InputError
from dirlp_gpu.gpu import card
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.predictor.choices import Choices
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

if TYPE_CHECKING:
    from dirlp_gpu.jobs.run import Job


def job_of(work_dir: Any, shard: Any, client: Any) -> "Job | None":
    """None for a plain run, which then need not import what jobs take."""
    if work_dir is None and shard is None and client is None:
        return None
    from dirlp_gpu.jobs.run import Job

    return Job.checked(work_dir, shard, client)


def stays_on_device(output: str, query: Query, resources: Resources) -> bool:
    """Whether the result is asked for on the GPU."""
    if output not in ("pandas", "device"):
        raise InputError(Option("output"), f" must be 'pandas' or 'device', not {output!r}")
    if output == "pandas":
        return False
    asked = Option("output", output)
    if query.reasons:
        raise InputError(asked, " holds only numbers, and reasons are text and lists; leave out one of them")
    if resources.backend == "cpu":
        raise InputError(asked, " needs CUDA; leave it out, or leave out ", Option("backend", "cpu"))
    if reason := card.why_none():
        raise BackendError(asked, f": {reason}")
    return True


class Request(NamedTuple):
    """The lists are as the caller gave them."""

    query: Query
    sources: Any
    targets: Any
    exclude: Any
    candidates: Any
    exclude_targets: Any
    job: "Job | None"

    def put_to(self, fitted: Fitted) -> "Answer":
        with Choices(fitted.graph) as choices:
            sources = choices.nodes(self.sources, "source", "sources", needs_one=True)
            filter = choices.filter(self.targets, self.exclude_targets, self.exclude)
            candidates = None if self.candidates is None else choices.pairs(self.candidates, "candidates")
        return Answer(fitted, self.query._replace(sources=sources, filter=filter, candidates=candidates), self.job)


class Answer(NamedTuple):
    """Nothing is computed until it is asked for."""

    fitted: Fitted
    query: Query
    job: "Job | None"

    @property
    def expected_rows(self) -> int:
        """What an overall top may come to; 0 where that cannot be told."""
        graph, query = self.fitted.graph, self.query
        targets = graph.node_count - 1 if graph.items is None else graph.item_count
        return min(
            query.top or 0, self._sources * (targets if query.filter.targets is None else len(query.filter.targets))
        )

    @property
    def reason_names(self) -> tuple[str, ...]:
        return self.fitted.method.reason_names(self.fitted.graph) if self.query.reasons else ()

    @property
    def _sources(self) -> int:
        return self.fitted.graph.source_count if self.query.sources is None else len(self.query.sources)

    @property
    def _targets(self) -> int:
        graph, targets = self.fitted.graph, self.query.filter.targets
        return (graph.item_count or graph.node_count) if targets is None else len(targets)

    def pieces(self) -> Iterator[Pairs]:
        """The result, piece by piece in its final order. A job with a work folder has filled it on return."""
        if self.job is None:
            return self._minding_size(self.fitted.predictions(self.query))
        from dirlp_gpu.jobs.run import Run

        pieces = Run(self.fitted, self.query, self.job).predictions()
        return pieces if self.job.shard is not None else self._minding_size(pieces)

    def _why_few(self) -> str:
        graph, method, sources = self.fitted.graph, self.fitted.method, self.query.sources
        if sources is not None and not len(sources):
            return "the list of sources is empty"
        if self.query.filter.targets is not None and not len(self.query.filter.targets):
            return "the list of targets has none of the graph's"
        if self.query.candidates is not None:
            return f"too few of the candidates are open pairs that {method.name} scores above 0"
        if sources is not None and not method.gives_chances and not graph.out_degree[sources].any():
            return (
                f"{graph.labels[sources[0]]!r} has no link out yet, and {method.name} starts from those; "
                "--method stack gives every node a list"
            )
        return method.why_few(graph, self.fitted.horizon)

    def _minding_size(self, pieces: Iterator[Pairs]) -> Iterator[Pairs]:
        """An empty or short result says why."""
        query, graph, rows = self.query, self.fitted.graph, 0
        for pairs in pieces:
            rows += len(pairs.scores)
            yield pairs
        asked = query.top or (query.per_source or 0) * self._sources + (query.per_target or 0) * self._targets
        if rows >= max(asked, 1):
            return
        narrowing = {
            "--min-score": query.min_score > 0,
            "--sources": query.sources is not None and bool(query.top),
            "--targets": query.filter.targets is not None,
            "--exclude": len(query.filter.excluded) > 0,
        }
        flags = ", ".join(flag for flag, given in narrowing.items() if given)
        why = self._why_few() + f"; or loosen {flags}" * bool(flags)
        if rows:
            log.info(f"found {rows:,} of the {asked:,} rows asked for: {why}")
        else:
            log.warning(f"found nothing to suggest: {why if graph.link_count else 'the graph has no links'}")
