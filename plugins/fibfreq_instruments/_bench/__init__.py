"""Amplifiers and recorders of the bench."""
