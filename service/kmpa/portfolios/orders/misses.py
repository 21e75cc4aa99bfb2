"""What whole lots could not do, as warnings. The mandate itself judges whether they keep it."""

import numpy as np

from kmpa.engine.problem import BUDGET
from kmpa.mandates.mandate import Breach, Mandate
from kmpa.portfolios.orders.problem import Problem
from kmpa.schema import Flags, Floats, Notice
from kmpa.wording import counted, listed, percent, quoted

_NOTABLE = 0.01  # Of wealth, in one asset.
_NOTABLE_CASH = 0.05
_ROUNDING = 1e-11
_REMEDY = "A smaller lot_size or a larger account comes nearer."


def misses_of(after: Floats, problem: Problem, mandate: Mandate) -> list[Notice]:
    messages = {
        "orders_break_mandate": _broken(after, problem, mandate),
        "orders_depart_from_target": _departure(after, problem.target, mandate.assets),
        "orders_miss_target": _distance(after, problem.target, mandate.assets),
    }
    return [Notice(code=code, message=text) for code, text in messages.items() if text]


def _broken(after: Floats, problem: Problem, mandate: Mandate) -> str:
    breaches = mandate.breaches(after, problem.lots.held, _ROUNDING)
    if mandate.limits.band(BUDGET) == (1, 1):  # What lots leave over is then simply cash.
        breaches = [breach for breach in breaches if breach.name != "budget"]
    if not breaches:
        return ""
    missed = "; ".join(_described(breach, after, problem, mandate) for breach in breaches)
    message = f"No whole lots were found that keep the mandate. The orders miss {missed}. "
    if problem.is_fixed.any() or (problem.lower == problem.upper)[problem.target != 0].any():
        message += "Lots can hardly meet a limit that allows one value: give it a range. "
    return message + _REMEDY


def _described(breach: Breach, after: Floats, problem: Problem, mandate: Mandate) -> str:
    if breach.name == "max_assets":
        return f"{breach.words} by {counted(int(breach.excess), 'asset')}"
    if breach.name.startswith("exposures"):
        return f"{breach.words} by {breach.excess:.3g}"
    if mandate.risk_cap and breach.name == mandate.risk_cap.name:
        return f"{breach.words} by {mandate.units.volatility(breach.excess, 3)}"
    words = f"{breach.words} by {percent(breach.excess, 3)}"
    outside = {"min_weight": problem.lower - after, "max_weight": after - problem.upper}
    if breach.name in outside:
        words += f", in {_listed(outside[breach.name] > _ROUNDING, mandate.assets)}"
    return words


def _departure(after: Floats, target: Floats, assets: tuple[str, ...]) -> str:
    if not (departs := (after != 0) & (np.sign(after) != np.sign(target))).any():
        return ""
    return (
        f"The orders leave a position in {_listed(departs, assets)} that the weights do not have. "
        "No other whole lots were found that keep the mandate."
    )


def _distance(after: Floats, target: Floats, assets: tuple[str, ...]) -> str:
    worst = int(np.abs(after - target).argmax())
    if abs(after[worst] - target[worst]) > _NOTABLE:
        return (
            f"Whole lots leave {quoted(assets[worst])} at {after[worst]:.2%} of wealth, against a "
            f"target of {target[worst]:.2%}. {_REMEDY}"
        )
    if (idle := target.sum() - after.sum()) > _NOTABLE_CASH:
        return f"Whole lots leave {idle:.2%} of wealth in cash that the weights invest. {_REMEDY}"
    return ""


def _listed(chosen: Flags, assets: tuple[str, ...]) -> str:
    return listed([assets[asset] for asset in np.flatnonzero(chosen)])
