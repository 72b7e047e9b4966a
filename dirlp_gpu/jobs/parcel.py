"""Tasks with their graph, sent to Dask workers in pieces that Dask owns.

Each piece is the result of a task of its own. So no message is large, a worker that joins late or restarts gets the
pieces like any other input, and all of them go when the client does, however it ends.
"""

import pickle
import threading
import uuid
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle
import numpy as np
from distributed import get_worker

_PIECE_BYTES = 2**27

Tasks = Mapping[str, Callable[..., Any]]

_unpacked: dict[str, Tasks] = {}  # on a worker, by the name of the parcel
_unpacking = threading.Lock()


class Ticket:
    """Says how to join the pieces. A worker keeps the tasks, and what they prepare, as long as Dask keeps this."""

    def __init__(self, name: str, sizes: list[int]) -> None:
        self.name, self.sizes = name, sizes


def send(client: Any, tasks: Tasks) -> list[Any]:
    """The futures of the ticket and of the pieces."""
    buffers: list[pickle.PickleBuffer] = []
    header = cloudpickle.dumps(tasks, protocol=5, buffer_callback=buffers.append)
    parts = [np.frombuffer(each, np.uint8) for each in (header, *(buffer.raw() for buffer in buffers))]
    pieces = [part[start : start + _PIECE_BYTES] for part in parts for start in range(0, len(part), _PIECE_BYTES)]
    name = f"dirlp-{uuid.uuid4().hex}"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = [client.submit(np.asarray, piece, key=f"{name}-{number}") for number, piece in enumerate(pieces)]
    return [client.submit(Ticket, name, list(map(len, parts)), key=name), *futures]


def hold(client: Any, ticket: Any, worker: str) -> Any:
    """A future that keeps the ticket on this worker. Dask drops a mere copy whenever the worker is idle."""
    return client.submit(_same, ticket, pure=False, workers=[worker])


def _same(ticket: Ticket) -> Ticket:
    return ticket


def run(name: str, item: Any, most_threads: int | None, shares: list[Any], ticket: Ticket, *pieces: np.ndarray) -> Any:
    with _unpacking:
        if (tasks := _unpacked.get(ticket.name)) is None:
            tasks = _unpacked[ticket.name] = _joined(ticket.sizes, list(pieces))
            weakref.finalize(ticket, _unpacked.pop, ticket.name, None)
    return tasks[name](item, most_threads or get_worker().state.nthreads, *shares)


def _joined(sizes: list[int], pieces: list[np.ndarray]) -> Tasks:
    """The parts are copied, since kernels need their arrays aligned and writable."""
    parts = [np.empty(size, np.uint8) for size in sizes]
    for part in parts:
        filled = 0
        while filled < len(part):
            piece = pieces.pop(0)
            part[filled : filled + len(piece)] = piece
            filled += len(piece)
    return pickle.loads(parts[0].data, buffers=parts[1:])
