"""Runs the stages, on Kafka or joined in one process."""
