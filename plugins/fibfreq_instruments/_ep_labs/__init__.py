"""Recording and mapping systems of the electrophysiology lab."""
