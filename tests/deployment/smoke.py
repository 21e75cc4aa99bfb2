"""Call each part of a running service once: `python tests/deployment/smoke.py URL`.

It needs only the standard library, so that it also runs inside the image.
"""

import json
import sys
import time
import urllib.request

MANDATE = {"long_only": True, "max_weight": 0.5, "max_assets": 4, "max_turnover": 1.5}

_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(url, body=None, accept="application/json"):
    headers = {"Content-Type": "application/json", "Accept": accept}
    request = urllib.request.Request(url, body and json.dumps(body).encode(), headers)
    with _opener.open(request, timeout=120) as response:
        return json.load(response) if accept == "application/json" else response.read().decode()


def wait_until_ready(url, has_exited=lambda: False, patience=300):
    deadline = time.monotonic() + patience
    while True:
        try:
            return call(f"{url}/readyz", accept="*/*")
        except OSError:
            if has_exited() or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def exercise(url):
    sample = call(f"{url}/sample")

    portfolio = call(f"{url}/optimize", sample)
    assert portfolio["solver"]["status"] == "optimal"
    assert abs(sum(portfolio["weights"]) - 1) < 1e-9
    assert call(f"{url}/frontier", sample)["points"]

    strategies = [{"name": entry["name"]} for entry in call(f"{url}/strategies")]
    strategies += [
        {"label": "paper", "solver": "paper", "max_iterations": 50},
        {"label": "mandate", "constraints": MANDATE},
    ]
    results = call(f"{url}/backtest", sample | {"strategies": strategies})["results"]
    assert len(results) == len(strategies)

    # These need the files that are not Python: templates, scripts and styles.
    assert "plotly" in call(f"{url}/backtest", sample, accept="text/html").lower()
    assert "swagger" in call(f"{url}/docs", accept="text/html").lower()
    assert "<form" in call(f"{url}/", accept="text/html")


if __name__ == "__main__":
    wait_until_ready(sys.argv[1])
    exercise(sys.argv[1])
