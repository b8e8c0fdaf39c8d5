"""Fit the table by which `auto` chooses among its candidates: ``python -m training.fit``."""
