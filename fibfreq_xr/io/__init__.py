"""Private: readers."""
