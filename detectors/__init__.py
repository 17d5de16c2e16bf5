"""Numerics and alert logic. Everything here sees event time only."""
