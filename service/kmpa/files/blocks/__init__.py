"""Where the tables of a grid are, with their headers, and which of them to read."""
