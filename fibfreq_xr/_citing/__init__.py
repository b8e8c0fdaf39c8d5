"""The Methods paragraph and its references."""
