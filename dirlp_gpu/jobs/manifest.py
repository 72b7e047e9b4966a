"""The manifest of a work folder: which job it holds. The format is in docs/batch-jobs.md."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError, cause_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.parts import PARTS, digest_of
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import REASON_NAMES, Reason
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.support.messages import Message, Option

FORMAT = 3
# The settings that an earlier format lacks. A job is written in the earliest format that holds it.
_FORMAT_OF = {"reasons": 2} | dict.fromkeys(
    ("attributes", "pair_attributes", "reason_names", "per_target", "candidates"), 3
)
_HASHED = ("sources", "targets", "exclude", "candidates", *(part.option for part in PARTS))


def _digest(values: np.ndarray | None, dtype: str) -> str | None:
    return None if values is None else hashlib.sha256(values.astype(dtype).tobytes()).hexdigest()


class Manifest(NamedTuple):
    graph: dict[str, Any]
    settings: dict[str, Any]
    cuts: list[int]

    @classmethod
    def of(cls, graph: Graph, scoring: Scoring, query: Query, shards: int, cuts: list[int]) -> "Manifest":
        method, targets, excluded = scoring.method, query.filter.targets, query.filter.excluded
        everyone = query.sources is None or len(query.sources) == graph.node_count
        names = list(method.reason_names(graph))
        settings = {
            "method": method.name,
            "horizon": scoring.horizon if method.uses_horizon else None,
            "seed": scoring.seed if method.uses_seed else None,
            "top": query.top,
            "per_source": query.per_source,
            "per_target": query.per_target,
            "candidates": _digest(query.candidates, "<i8"),
            "min_score": query.min_score,
            "sources": None if everyone else _digest(query.sources, "<u4"),
            "targets": _digest(targets, "<u4"),
            "exclude": _digest(excluded, "<i8") if len(excluded) else None,
            **{
                part.option: None if part.word not in (None, *method.uses) else digest_of(part, graph)
                for part in PARTS
                if part.option
            },
            "reasons": query.reasons or None,
            "reason_names": names if query.reasons and len(names) > len(Reason) else None,
            "shards": shards,
        }
        settings = {name: value for name, value in settings.items() if value or _FORMAT_OF.get(name) != 3}
        size = {"nodes": graph.node_count, "links": graph.link_count}
        return cls({**size, "fingerprint": graph.fingerprint()}, settings, cuts)

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                raise InputError(f"{path}: written in format {stored['format']} by a newer dirlp; upgrade to open it")
            manifest = cls(stored["graph"], stored["settings"], stored["cuts"])
            if stored["job"] == manifest.job:
                return manifest
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(
                f"{path.parent}: not a work folder; name one that predict ", Option("work_dir"), " made"
            ) from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {cause_of(error)}; check its permissions") from None
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(f"{path}: damaged, or not written by dirlp; restore it, or use another folder")

    @property
    def job(self) -> str:
        return hashlib.sha256(json.dumps(self._asdict(), sort_keys=True).encode()).hexdigest()

    @property
    def parts(self) -> int:
        return len(self.cuts) - 1

    @property
    def reason_names(self) -> Sequence[str]:
        """None at all for a job without reasons."""
        return self.settings.get("reason_names", REASON_NAMES) if self.settings.get("reasons") else ()

    def parts_of(self, shard: int | None) -> range:
        return range(self.parts) if shard is None else range(shard, self.parts, self.settings["shards"])

    def text(self) -> str:
        form = max(_FORMAT_OF.get(name, 1) for name, value in self.settings.items() if value)
        return json.dumps({"format": form, "job": self.job, **self._asdict()}, indent=1) + "\n"

    def differences(self, asked: "Manifest") -> list[str | Message]:
        found: list[str | Message] = []
        if self.graph != asked.graph:
            there, here = (f"{each.graph['nodes']:,} nodes and {each.graph['links']:,} links" for each in (self, asked))
            found.append(f"another graph ({there} there, {here if here != there else 'as many but other ones'} here)")
        for name, value in (dict.fromkeys(self.settings) | asked.settings).items():
            if name == "reason_names":  # they follow from the attributes
                continue
            if name == "min_weight" and name not in self.settings:  # it is from before dislikes: see `Run`
                continue
            if (stored := self.settings.get(name)) != value:
                both = f"{stored or 'not set'} there, {value or 'not set'} here"
                found.append(Message("other ", Option(name)) if name in _HASHED else f"{name.replace('_', '-')} {both}")
        return found
