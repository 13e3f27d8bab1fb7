"""Graphs, masses, paths, trees and certificates: what every solver stands on."""
