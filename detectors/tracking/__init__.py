"""Keeps one clean track for each ship, out of reports that are repeated, late, wild or from two ships."""
