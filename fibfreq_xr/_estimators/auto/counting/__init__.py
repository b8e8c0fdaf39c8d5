"""The generators that count deflections, and what they measure of each count."""
