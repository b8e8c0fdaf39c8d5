"""Private: the rate of a signal while it is being recorded."""
