"""Turns NMEA lines and table rows into reports."""
