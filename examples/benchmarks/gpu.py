"""Flow-Sinkhorn on CuPy beside the Numba backend. This suite needs a CUDA device."""

import graphw1 as gw
from examples.benchmarks import problems
from examples.benchmarks.entropic import by_backend, certified, in_batches
from examples.benchmarks.harness import Options
from graphw1.runtime.arrays import require_cupy


def run(options: Options) -> None:
    try:
        cupy = require_cupy()
    except gw.InputError as missing:
        raise SystemExit(str(missing)) from None
    name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"]
    print(f"\n{name.decode()}; CuPy {cupy.__version__}.")
    backends = ["cupy", "numba"]
    for backend in backends:  # compile before timing
        certified(next(problems.five_problems(256)), 1e-2, backend)
    for n in [1_024] if options.quick else [65_536, 262_144]:
        by_backend(list(problems.five_problems(n)), backends)
    in_batches(options, backends)
