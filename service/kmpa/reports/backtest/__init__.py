"""The report of a backtest, a file for each group of its sections."""
