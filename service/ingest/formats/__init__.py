"""Reads reports that were decoded by someone else: tables and JSON.

Whatever the container, a report becomes named values. `columns` finds what each name means, with the help of the
declarations in `providers`, and `entries` turns the values into a message.
"""
