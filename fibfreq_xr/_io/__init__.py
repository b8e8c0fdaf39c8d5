"""Private: one reader per format, each giving a `Recording` that `reading.read` labels."""
