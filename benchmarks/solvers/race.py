"""Find each peer's best variant on a case, check its accuracy, and time it beside us."""

import math
import multiprocessing
import time
import warnings
from typing import NamedTuple

import numpy as np
from cvxpy import SolverError
from skfolio.exceptions import NonPositiveVarianceError

# A peer counts as accurate when this many of its answers come this close to the optimum, in
# relative objective and in constraints. Both are far looser than our certificate.
ACCURATE_SHARE, ACCURACY = 0.95, 1e-5
PATIENCE, ALL_TRIALS = 20.0, 20.0  # Seconds for one variant's trial, and for starting the last.
TURNS = 8.0  # Seconds in which we and the fastest peer take turns.


class Entry(NamedTuple):
    variant: str
    seconds: float  # For all of the case's windows.
    accurate_share: float

    @property
    def is_accurate(self):
        return self.accurate_share >= ACCURATE_SHARE


class Race(NamedTuple):
    ours: float
    peers: dict  # Name → Entry, or None if no variant finished in time.
    assets_held: float

    @property
    def fastest(self):
        finished = {name: entry for name, entry in self.peers.items() if entry}
        return min(finished, key=lambda name: _rank(finished[name]))


def race(case):
    optima = case.run_ours()
    peers = {name: _best_entry(case, variants, optima) for name, variants in case.peers.items()}
    result = Race(math.inf, peers, np.count_nonzero(optima) / len(optima))

    # The machine's speed drifts, so we and the fastest peer take turns, and each keeps its best.
    name = result.fastest
    calls = list(map(case.peers[name][peers[name].variant](case), case.windows))
    ours, theirs = math.inf, peers[name].seconds
    end = time.monotonic() + TURNS
    while time.monotonic() < end:
        theirs = min(theirs, _timed(lambda: list(map(_answer, calls)))[0])
        ours = min(ours, *(_timed(case.run_ours)[0] for _ in range(3)))
    peers[name] = peers[name]._replace(seconds=theirs)
    return result._replace(ours=ours)


def _rank(entry):
    return not entry.is_accurate, entry.seconds


def _timed(call):
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def _answer(call):
    """A refusal counts as an answer that is not accurate."""
    try:
        return call()
    except (SolverError, NonPositiveVarianceError):
        return None


def _best_entry(case, variants, optima):
    every = max(1, len(optima) // 20)
    best, patience, end = None, PATIENCE, time.monotonic() + ALL_TRIALS
    for name, variant in variants.items():
        if time.monotonic() > end:
            break
        entry = _in_child(patience, case, name, variant, case.windows[::every], optima[::every])
        if entry and (best is None or _rank(entry) < _rank(best)):
            best = entry
            if best.is_accurate:
                patience = min(PATIENCE, 3 + 2 * best.seconds)
    if every == 1:
        return best
    return best and _in_child(
        None, case, best.variant, variants[best.variant], case.windows, optima
    )


def _excess(found, best):
    return (found - best) / abs(best)


def _in_child(patience, *arguments):
    """A solver that takes too long can only be stopped with its process."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(_measure, arguments).get(patience)
        except multiprocessing.TimeoutError:
            return None


def _measure(case, name, variant, windows, optima):
    warnings.simplefilter("ignore")
    calls = list(map(variant(case), windows))
    seconds, readers = _timed(lambda: list(map(_answer, calls)))
    if seconds < 1 and len(windows) > 1:
        seconds = min(seconds, _timed(lambda: list(map(_answer, calls)))[0])
    accurate = [
        read is not None
        and case.violation(window, read()) <= ACCURACY
        and _excess(case.objective(window, read()), case.objective(window, optimum)) <= ACCURACY
        for window, read, optimum in zip(windows, readers, optima, strict=True)
    ]
    return Entry(name, seconds, float(np.mean(accurate)))
