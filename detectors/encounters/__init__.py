"""The rules about two vessels: `close_approach` and `rendezvous`."""
