"""The bytes that pass between the stages."""
