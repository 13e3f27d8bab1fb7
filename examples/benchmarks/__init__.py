"""Benchmarks against other solvers. Run ``python -m examples.benchmarks --help``."""
