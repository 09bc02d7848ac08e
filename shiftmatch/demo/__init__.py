"""``shiftmatch demo``: the three real processes, on one machine."""
