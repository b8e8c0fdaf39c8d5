"""Private: labels, time, windows, gaps, threads and dask, handled once for every method."""
