"""Cells, whatever they came from: where they are, and the numbers and dates that they spell."""
