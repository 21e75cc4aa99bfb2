"""Small files as people have them, for the tests of the command line, the clients and the page."""

import numpy as np

MARKUP = "</script><b>"
ASSETS = (MARKUP, "[bold]Beta[/]", "Gamma")
PRICES = np.round(100 * np.random.default_rng(3).normal(1.01, 0.05, (37, 3)).cumprod(axis=0), 2)
MONTHS = [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(len(PRICES))]

# Every date reads either way: 1 to 12 January, or the first of each month.
AMBIGUOUS_DAYS = [f"{day:02}/01/2020" for day in range(1, 13)]


def prices_csv(assets=ASSETS, dates=MONTHS):
    rows = [[date, *map(str, row)] for date, row in zip(dates, PRICES, strict=False)]
    return "".join(",".join(row) + "\n" for row in [["Date", *assets], *rows]).encode()
