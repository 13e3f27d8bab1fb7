"""The GPU backend: the array backend on CuPy, with the sweep fused into one CUDA kernel."""

from importlib import import_module, resources

import numpy as np

from graphw1.entropic.array_engine import ArrayEngine
from graphw1.entropic.engine import arc_lists
from graphw1.entropic.stack import Stack
from graphw1.runtime.arrays import require_cupy
from graphw1.runtime.jit import Array

BLOCK = 128
HUB_DEGREE = 64  # a node with more arcs than this, either way, gets a block of threads to itself


def kernel_source() -> str:
    source = resources.files("graphw1.entropic").joinpath("sweep.cu").read_text(encoding="utf-8")
    return f"#define BLOCK {BLOCK}\n{source}"


class CupyEngine(ArrayEngine):
    cg_rounds, cg_round_length = 125, 16

    def __init__(self, stack: Stack) -> None:
        xp = require_cupy()
        super().__init__(stack, xp, import_module("cupyx.scipy.sparse"))
        arcs = arc_lists(stack.network)
        is_hub = np.maximum(np.diff(arcs.out_start), np.diff(arcs.in_start)) > HUB_DEGREE
        hubs_first = np.argsort(~is_hub, kind="stable")
        self._lists = tuple(xp.asarray(array, np.int32) for array in (*arcs, hubs_first))
        self._n_hubs = int(is_hub.sum())
        self._kernel = xp.RawKernel(kernel_source(), "balance_nodes")

    def balancing_shift(self, log_flow: Array, supply: Array) -> Array:
        n, hubs = len(supply), self._n_hubs
        shift, blocks = self.xp.empty(n), hubs + (n - hubs + BLOCK - 1) // BLOCK
        arguments = *self._lists, log_flow.ravel(), supply, shift, np.int32(hubs), np.int32(n)
        self._kernel((blocks,), (BLOCK,), arguments)
        return shift
