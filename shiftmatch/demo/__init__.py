"""The ``shiftmatch demo`` command, which runs the three services on one machine."""
