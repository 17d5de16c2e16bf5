"""The demo: real New York traffic and a few staged incidents, through the real service."""
