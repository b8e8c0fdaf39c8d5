"""From many estimates to few: a vote across traces, tables by group, and a line of text."""
