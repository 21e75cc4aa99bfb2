"""Finding a smallest set of things that cannot hold together."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
Clashes: TypeAlias = Callable[[Sequence[Item]], bool]

_MOST_SETS_TRIED = 1000


def irreducible(items: Sequence[Item], clashes: Clashes[Item], most: int) -> list[Item] | None:
    """Some of the items, which clash but do not without any one of them.

    None if that takes more than `most`. Each member costs one bisection: it is the item that
    ends the shortest prefix to clash with the members found so far.
    """
    members: list[Item] = []
    while not clashes(members):
        end = bisect.bisect_left(
            range(len(items) + 1), True, lo=1, key=lambda n: clashes([*items[:n], *members])
        )
        if end > len(items) or len(members) == most:
            return None
        members.insert(0, items[end - 1])
        items = items[: end - 1]
    return members


def smallest(items: Sequence[Item], clashes: Clashes[Item]) -> list[Item] | None:
    """An irreducible clash, and the smallest there is unless too many sets would need trying."""
    found = irreducible(items, clashes, most=len(items))
    if found is None:
        return None
    # An item without which nothing clashes is in every clash, so only the others are varied.
    always = [one for one in found if not clashes([item for item in items if item is not one])]
    others = [item for item in items if item not in always]
    extras = itertools.chain.from_iterable(
        itertools.combinations(others, size) for size in range(len(found) - len(always))
    )
    for extra in itertools.islice(extras, _MOST_SETS_TRIED):
        if clashes([*always, *extra]):
            return [item for item in items if item in always or item in extra]
    return found
