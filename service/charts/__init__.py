"""Reads nautical charts, and prepares them for the detectors and the console."""
