"""Studies: many recordings, their subjects, and the statistics and report of them."""
