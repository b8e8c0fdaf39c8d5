"""Run a checked plan: labels off, batches through the method, labels on."""
