"""What is seen of a transfer: the log, progress, traces and recordings. Nothing here changes one."""
