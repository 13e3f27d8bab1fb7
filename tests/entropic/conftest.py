import pytest

import graphw1 as gw
from graphw1.runtime.arrays import require_cupy


@pytest.fixture(params=["numba", "scipy", "cupy"])
def backend(request):
    if request.param == "cupy":
        try:
            require_cupy()
        except gw.InputError as missing:
            pytest.skip(str(missing))
    return request.param
