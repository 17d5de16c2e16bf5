"""Carries records between the stages on Apache Kafka."""
