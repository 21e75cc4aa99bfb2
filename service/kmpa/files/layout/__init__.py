"""From cells to where the table is, and how it is laid out."""
