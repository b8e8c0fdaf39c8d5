"""Private: figures. They know no method by name, and leave rcParams and the backend alone."""
