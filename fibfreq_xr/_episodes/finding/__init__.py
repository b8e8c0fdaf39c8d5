"""Finding episodes in a recording that has no annotations."""
