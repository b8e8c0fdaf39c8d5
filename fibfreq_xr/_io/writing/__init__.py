"""Saving tables and other files without harm to what is there."""
