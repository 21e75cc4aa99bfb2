"""Certified sparse Markowitz portfolios and their backtests."""
