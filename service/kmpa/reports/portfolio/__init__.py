"""The report of one portfolio, a file for each group of its sections."""
