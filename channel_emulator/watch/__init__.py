"""The log, statistics, traces and recordings of transfers. Nothing here affects a transfer."""
