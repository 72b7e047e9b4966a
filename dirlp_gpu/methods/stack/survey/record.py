"""What a survey gives: the results of the passes over the whole graph, which are most of the time of preparing it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.gpu import device
from dirlp_gpu.methods.stack.survey import similar, vectors
from dirlp_gpu.methods.stack.values import Profile

Made = TypeVar("Made")


class Survey(NamedTuple):
    profile: Profile
    closest: similar.Closest | None = None  # on a two-sided graph
    effort: similar.Effort | None = None  # that went into those

    def beside(self, other: np.ndarray) -> "Survey":
        """In the memory that holds `other`: a graph may not fit the GPU where the one that was surveyed did."""
        profile = {name: device.beside(values, other) for name, values in self.profile.items()}
        closest = self.closest and similar.Closest._make(each.beside(other) for each in self.closest)
        return Survey(profile, closest, self.effort)


class Manner(NamedTuple):
    """A stored model needs the survey that it was fitted on. The defaults are those of a new one."""

    noise: vectors.Noise = vectors.uniform_noise
    minds_items: bool = True  # see `similar.Effort`


def on_device_of(engine: Engine, piece: Callable[[], Made]) -> Made:
    """For a piece of a survey that has a thread of its own. That starts on the first GPU, which may be another."""
    with device.of(engine.topology.out.start):
        return piece()
