"""Throws seeded mixtures of faults at a day of traffic on real servers. See docs/failures.md."""
