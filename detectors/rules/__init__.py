"""The watch rules: what an operator checks first."""
