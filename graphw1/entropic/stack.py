"""Many flow problems side by side, as one network. A single problem is a stack of one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from graphw1.graph.forest import heaviest_nodes
from graphw1.graph.network import Network
from graphw1.runtime.blocks import run_blocks
from graphw1.runtime.jit import Array

_THREADED_EDGES = 20_000


class Segments:
    """Consecutive runs of an array, one for each problem. None is empty."""

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.starts = np.cumsum(sizes) - sizes

    def sum(self, values: Array) -> Array:
        """The total of each run."""
        return np.add.reduceat(values, self.starts)

    def spread(self, values: Array) -> Array:
        """One value for each run, in a shape that broadcasts against the whole array."""
        return values if len(self.sizes) == 1 else np.repeat(values, self.sizes)

    def mask(self, chosen: Array) -> Array:
        """Which entries belong to the `chosen` runs."""
        return np.repeat(chosen, self.sizes)

    def split(self, values: Array) -> list[Array]:
        return np.split(values, self.starts[1:])


@dataclass(frozen=True, eq=False)
class Stack:
    """The disjoint union of networks that have edges, all directed or all undirected."""

    network: Network
    supply: Array
    nodes: Segments
    edges: Segments

    @classmethod
    def of(cls, problems: Sequence[tuple[Network, Array]]) -> "Stack":
        networks, supplies = zip(*problems, strict=True)
        nodes = Segments(np.array([network.n for network in networks]))
        edges = Segments(np.array([network.m for network in networks]))
        if len(problems) == 1:
            return cls(networks[0], supplies[0], nodes, edges)
        offset = edges.spread(nodes.starts.astype(np.int32))
        union = Network(
            int(nodes.sizes.sum()),
            np.concatenate([network.tail for network in networks]) + offset,
            np.concatenate([network.head for network in networks]) + offset,
            np.concatenate([network.length for network in networks]),
            networks[0].directed,
        )
        return cls(union, np.concatenate(supplies), nodes, edges)

    def __len__(self) -> int:
        return len(self.nodes.sizes)

    @cached_property
    def roots(self) -> Array:
        """The heaviest node of each component."""
        return heaviest_nodes(self.network, self.supply)

    def cost(self, flow: Array) -> Array:
        """What each problem pays for `flow`."""
        return self.edges.sum(self.network.length * np.abs(flow))

    def at_once(self, *jobs: Callable[[], Any]) -> list[Any]:
        """The results of independent jobs, on a thread each if one large problem repays that."""
        n_jobs = -1 if len(self) == 1 and self.network.m >= _THREADED_EDGES else 1
        done = dict(run_blocks(lambda _, job: job(), None, jobs, n_jobs=n_jobs))
        return [done[job] for job in jobs]

    def select(self, keep: Array) -> "Stack":
        """The problems that the mask `keep` marks."""
        if keep.all():
            return self
        network = self.network
        on_nodes, on_edges = self.nodes.mask(keep), self.edges.mask(keep)
        number = np.cumsum(on_nodes, dtype=np.int32) - 1
        tail, head = number[network.tail[on_edges]], number[network.head[on_edges]]
        kept = Network(int(on_nodes.sum()), tail, head, network.length[on_edges], network.directed)
        nodes, edges = Segments(self.nodes.sizes[keep]), Segments(self.edges.sizes[keep])
        return Stack(kept, self.supply[on_nodes], nodes, edges)
