"""Colours, colour limits and labels, the same in every figure."""
