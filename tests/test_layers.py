"""Imports point down only, and importing compiles nothing."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import graphw1

PACKAGE = Path(graphw1.__file__).parent
FLOORS = [
    {"errors"},
    {"runtime"},
    {"graph"},
    {"exact", "entropic", "dense"},
    {"transport", "smooth"},
    {"curvature", "pairwise"},
    {"community"},
    {"io", "datasets"},
    {"plot", "compat", "comparison"},
    {"cli"},
    {"__main__"},
]
FLOOR = {room: floor for floor, rooms in enumerate(FLOORS) for room in rooms}
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")


def room_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def rooms_used(path):
    parts = (module.split(".") for module in imported_modules(path))
    return {part[1] for part in parts if part[0] == "graphw1" and part[1:] and part[1] in FLOOR}


def test_imports_point_down():
    upward = [
        (str(path.relative_to(PACKAGE)), used)
        for path in SOURCES
        for used in rooms_used(path)
        if FLOOR[used] > FLOOR[room_of(path)]
    ]
    assert not upward


@pytest.mark.parametrize("room", ["exact", "entropic", "dense"])
def test_solvers_know_no_pandas(room):
    used = {m for path in SOURCES if room_of(path) == room for m in imported_modules(path)}
    assert not {module for module in used if module.startswith(("pandas", "networkx", "igraph"))}


def test_flow_sinkhorn_never_calls_an_exact_solver():
    assert not [p for p in SOURCES if room_of(p) == "entropic" and "exact" in rooms_used(p)]


def test_importing_compiles_nothing():
    script = """
import sys, graphw1
assert "numba" not in sys.modules
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    for name in graphw1.__all__:
        getattr(graphw1, name)
assert not compiled.buffer
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=PACKAGE.parent)
