"""Episodes: those of the annotations, those that are found, and the rate of each."""
