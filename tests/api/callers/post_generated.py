"""post_generated.py URL KEY FILE, by the generated `kmpa_portfolio_client`.

Prints the status, then the body as the generated models read it.
"""

import importlib
import json
import sys
from pathlib import Path

from kmpa_portfolio_client import Client, models

url, key, file = sys.argv[1:]
base, _, route = url.rpartition("/")
group = "portfolios" if route == "optimize" else "backtests"
operation = importlib.import_module(f"kmpa_portfolio_client.api.{group}.{route}")
body = getattr(models, f"{route.title()}Request").from_dict(json.loads(Path(file).read_text()))
response = operation.sync_detailed(client=Client(base, headers={"X-API-Key": key}), body=body)
print(int(response.status_code), json.dumps(response.parsed.to_dict()), sep="\n")
