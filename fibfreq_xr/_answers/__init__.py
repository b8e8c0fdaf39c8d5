"""From results to answers: a vote across traces, tables by group, and a line of text."""
