"""How well several methods agree on the same traces."""
