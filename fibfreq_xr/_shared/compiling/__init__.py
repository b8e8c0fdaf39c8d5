"""Compiling loops with numba, and keeping them on disk."""
