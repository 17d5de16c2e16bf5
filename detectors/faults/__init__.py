"""Fault removal (Reece, Garnett, Osborne and Roberts): finds a wrong position, and takes the error out of the track."""
