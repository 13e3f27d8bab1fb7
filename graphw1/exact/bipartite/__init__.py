"""The transportation simplex on small dense tables, for callers that solve very many."""
