"""Distances between many distributions on one graph."""
