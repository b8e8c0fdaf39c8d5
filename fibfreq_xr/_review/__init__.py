"""A researcher's corrections of the automatic results, and their record."""
