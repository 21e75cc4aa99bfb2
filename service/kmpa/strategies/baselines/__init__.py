"""The portfolios that people compare against: risk parity, HRP and the least CVaR."""
