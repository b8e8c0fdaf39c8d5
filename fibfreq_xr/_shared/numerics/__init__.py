"""Filters, spectra and fits on plain arrays."""
