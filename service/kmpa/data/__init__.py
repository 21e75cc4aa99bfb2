"""The table of returns, its checks, and the file readers."""
