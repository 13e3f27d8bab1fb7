"""Flow-Sinkhorn: the entropic cheapest flow."""
