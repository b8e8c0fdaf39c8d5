"""What a method, a reader and a plugin are, and the registry that finds them."""
