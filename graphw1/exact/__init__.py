"""Exact solvers for the cheapest flow."""
