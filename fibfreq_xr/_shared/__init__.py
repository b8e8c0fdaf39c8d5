"""What the core and the first-party plugins share, so that nothing is written twice.

Nothing here imports the rest of the package. `fibfreq_xr.dsp` publishes a part of it.
"""
