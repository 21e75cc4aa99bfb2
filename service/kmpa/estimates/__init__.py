"""Means and risk, in the form that the engine takes."""
