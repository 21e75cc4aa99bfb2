"""The short-term strategies, which bet on prices returning to their recent level."""
