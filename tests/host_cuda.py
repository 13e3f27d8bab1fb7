"""Run a CUDA kernel's source on the host: built by g++, with a coroutine for each thread."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

needs_compiler = pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed")

PRELUDE = """
#define _XOPEN_SOURCE 700
#include <math.h>
#include <ucontext.h>
#include <vector>
#define __global__
#define __device__
#define __shared__ static
struct Index { int x; };
static Index blockIdx, threadIdx;
static ucontext_t scheduler;
static std::vector<ucontext_t> threads;
static bool at_barrier;
static void __syncthreads() { at_barrier = true; swapcontext(&threads[threadIdx.x], &scheduler); }
"""

# Threads run one after another from barrier to barrier, so a missing barrier gives a wrong sum.
LAUNCHER = """
static void** argument;
static void run_thread() { CALL; }
extern "C" void launch(int blocks, int width, void** arguments) {
    const size_t depth = 1 << 15;
    static std::vector<char> stacks;
    stacks.resize(depth * width), threads.resize(width), argument = arguments;
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
        std::vector<bool> running(width, true);
        for (int t = 0; t < width; t++) {
            getcontext(&threads[t]);
            threads[t].uc_stack.ss_sp = &stacks[depth * t], threads[t].uc_stack.ss_size = depth;
            threads[t].uc_link = &scheduler;
            makecontext(&threads[t], run_thread, 0);
        }
        for (int left = width; left > 0;)
            for (threadIdx.x = 0; threadIdx.x < width; threadIdx.x++) {
                if (!running[threadIdx.x]) continue;
                at_barrier = false;
                swapcontext(&scheduler, &threads[threadIdx.x]);
                if (!at_barrier) running[threadIdx.x] = false, left--;
            }
    }
}
"""
DTYPES = {"int": np.int32, "double": np.float64}


@cache
def _build(source, name):
    """The launcher of a kernel, and the C type and the pointer's star of each parameter."""
    signature = re.search(rf"void {name}\((.*?)\)", source, re.DOTALL)[1]
    parameters = re.findall(r"\b(int|double)(\*?) ", signature)
    values = [f"{'' if p else '*'}({c}*)argument[{i}]" for i, (c, p) in enumerate(parameters)]
    program = PRELUDE + source + LAUNCHER.replace("CALL", f"{name}({', '.join(values)})")
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder) / "kernel.so")
        command = ["g++", "-O1", "-shared", "-fPIC", "-x", "c++", "-", "-o", library]
        subprocess.run(command, input=program, text=True, check=True)
        return ctypes.CDLL(library).launch, parameters


def launch(source, name, grid, block, arguments):
    """Run the kernel, after checking that the arguments have the types that it declares."""
    run, parameters = _build(source, name)
    for argument, (kind, pointer) in zip(arguments, parameters, strict=True):
        assert isinstance(argument, np.ndarray if pointer else np.generic)
        assert argument.dtype == DTYPES[kind] and argument.flags.c_contiguous
    arrays = [np.asarray(argument) for argument in arguments]
    run(*grid, *block, (ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays)))
