"""What a file states about time. `settling` alone weighs the statements."""
