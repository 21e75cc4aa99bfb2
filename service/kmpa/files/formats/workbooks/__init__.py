"""Workbooks, which calamine reads once a survey has shown that they fit in memory."""
