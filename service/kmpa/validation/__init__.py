"""Checking a request against its model, and saying plainly what is wrong."""
