"""What the readers of open formats and of instruments both need."""
