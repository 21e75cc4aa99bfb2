"""One decision at a time: a portfolio, its orders, a batch, a frontier."""
