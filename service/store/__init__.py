"""State, indexes and the commit protocol on Redis."""
