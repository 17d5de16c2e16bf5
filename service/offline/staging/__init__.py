"""Stages incidents in real traffic. The detectors get reports only, never the labels."""
