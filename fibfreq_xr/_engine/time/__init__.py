"""The time axis, its stamps and its windows."""
