"""Flow-Sinkhorn: the entropic cheapest flow, and what is proved about its plain iteration."""

from graphw1.entropic.guarantees import Guarantee, dual_gap_bound, guarantee

__all__ = ["Guarantee", "dual_gap_bound", "guarantee"]
