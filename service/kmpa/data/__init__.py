"""The table of returns, its calendar, its gaps and its checks."""
