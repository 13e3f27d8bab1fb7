"""How work is run: compilation, threads, clusters and progress."""
