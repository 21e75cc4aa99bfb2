"""Orders for seeded accounts: whether they keep their mandates, how near they get, how quickly."""

import argparse
import time
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

import kmpa
from benchmarks.markdown import duration, table
from benchmarks.orders.accounts import seeded_case
from benchmarks.orders.exact import exact_orders
from kmpa.data.build import build_table
from kmpa.errors import NoPortfolioFoundError
from kmpa.job import UNWATCHED
from kmpa.mandates.mandate import Mandate
from kmpa.portfolios.orders import Account
from kmpa.portfolios.requests import Holdings


def answered(count, first_seed, **sizes):
    """So many cases whose mandates have a portfolio, each with its answer."""
    seed = first_seed
    while count:
        case, seed = seeded_case(seed, **sizes), seed + 1
        try:
            answer = kmpa.optimize(**case.request())
        except (kmpa.InfeasibleError, NoPortfolioFoundError):
            continue
        count -= 1
        yield case, answer


def compliance(count):
    tally = Counter({"Keep the mandate": 0, "Name what they miss": 0, "Break it in silence": 0})
    for case, answer in answered(count, 100_000):
        cash, weights = case.after(case.traded(answer.orders))
        said = "".join(w.message for w in answer.warnings if w.code == "orders_break_mandate")
        broken = case.broken(weights)
        if cash < -1e-6 or not all(name in said for name in broken):
            tally["Break it in silence"] += 1
        else:
            tally["Name what they miss" if broken else "Keep the mandate"] += 1
    return [{"Accounts": count} | tally]


def against_scip(count):
    found, unfinished, distances = Counter(), 0, []
    for case, answer in answered(count, 200_000, most_assets=12, most_worth=1e5):
        traded, is_complete = exact_orders(case, answer.weights)
        unfinished += not is_complete
        cash, exact = (-1, None) if traded is None else case.after(traded)
        verdicts = not case.broken(answer.weights_after), cash > -1e-6 and not case.broken(exact)
        found[verdicts] += 1
        if all(verdicts):
            pair = np.array([answer.weights_after, exact])
            distances.append(np.linalg.norm(pair - answer.weights, axis=1))
    ours, theirs = np.transpose(distances)
    nearer = np.maximum(1 - theirs / np.maximum(ours, 1e-12), 0)
    return [
        {
            "Accounts": count,
            "Both comply": found[True, True],
            "Neither": found[False, False],
            "SCIP alone": found[False, True],
            "Ours alone": found[True, False],
            "SCIP unfinished": unfinished,
            "SCIP nearer by: median": f"{np.median(nearer):.1%}",
            "mean": f"{nearer.mean():.1%}",
            "99th percentile": f"{np.percentile(nearer, 99):.0%}",
        }
    ]


def speed():
    """All that `holdings` adds, from its checks to the `Order` objects, beside the solve."""
    random, names = np.random.default_rng(0), [f"S{number}" for number in range(3000)]
    returns = random.normal(0.0004, 0.01, (252, 1)) + random.normal(0, 0.02, (252, 3000))
    data = build_table(returns, assets=names)
    prices = dict(zip(names, random.lognormal(4, 1, 3000).round(2).tolist(), strict=True))
    sectors = [{"assets": names[k::11], "min": 0.085, "max": 0.095} for k in range(11)]
    mandate = {"long_only": True, "max_weight": 0.01, "groups": sectors}
    settings = {
        "τ = 1": {},
        "τ = 1e-05": {"tau": 1e-5},
        "1% each, 11 sectors": {"constraints": mandate},
    }
    for title, setting in settings.items():
        optimizer = kmpa.Optimizer({"min_return": 0.001} | setting, assets=names)
        solve, answer = _best_time(optimizer.solve, returns)
        row = {"252 × 3,000": title, "Held": np.count_nonzero(answer.weights)}
        row["The solve"] = duration(solve)
        for cash in (1e5, 1e7):
            holdings = {"prices": prices, "cash": cash, "round_trip_cost": 0.002}
            row[f"Orders for ${cash:,.0f}"] = duration(
                _best_time(_orders, holdings, data, answer)[0]
            )
        yield row


def _orders(holdings, data, answer):
    mandate = Mandate(answer.strategy.constraints, data.assets)
    return Account(Holdings(**holdings), data).trade_to(answer.weights, mandate, None, UNWATCHED)


def _best_time(work, *arguments):
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.orders", description=__doc__)
    parser.add_argument("--accounts", type=int, default=2000)
    parser.add_argument("--small", type=int, default=1000, help="accounts to solve exactly too")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        print(table(list(speed())), flush=True)
        if arguments.accounts:
            print(table(compliance(arguments.accounts)), flush=True)
        if arguments.small:
            print(table(against_scip(arguments.small)))


if __name__ == "__main__":
    main()
