"""The log, statistics, traces and recordings show a transfer. Nothing here changes one."""
