"""Input, streaming, storage, the API and the command line."""
