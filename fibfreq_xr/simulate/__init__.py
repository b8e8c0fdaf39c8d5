"""Simulated signals, seeded, with their truth attached as the coordinate ``true_frequency``."""

from .oscillations import oscillator, sinusoid

__all__ = ["oscillator", "sinusoid"]
