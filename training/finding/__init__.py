"""The network of `find_episodes`: its recordings, its examples and its fit."""
