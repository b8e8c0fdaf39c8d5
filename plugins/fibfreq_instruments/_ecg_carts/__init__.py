"""Resting ECG carts and Holter recorders."""
