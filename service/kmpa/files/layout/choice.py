"""Choosing one table among those in a file."""

from dataclasses import dataclass

from kmpa.files.layout.blocks import Block
from kmpa.files.layout.header import title_of
from kmpa.files.layout.vocabulary import folded
from kmpa.wording import printable, quoted


@dataclass(slots=True)
class Choice:
    block: Block
    label: str
    others: list[str]


def choose_table(blocks: list[Block], wanted: int | str | None) -> Choice:
    titles = [title_of(block) for block in blocks]
    labels = [f"{n}: {printable(title or 'untitled', 200)}" for n, title in enumerate(titles, 1)]
    matches = _default(blocks) if wanted is None else _matches(blocks, titles, wanted)
    if len(matches) != 1:
        shown = [labels[index] for index in matches] or labels
        raise blocks[0].grid.error(
            f"{'several tables match' if matches else 'there is no table'} {quoted(wanted)}."
            f" Set the option `read.table` to the number of one of these. {'; '.join(shown[:20])}."
        )
    index = matches[0]
    return Choice(blocks[index], labels[index], labels[:index] + labels[index + 1 :])


def _default(blocks: list[Block]) -> list[int]:
    """The first real table: a lone dated row is more likely a note, and so is an undated sheet."""
    merits = [(block.date_column is not None, block.count > 1) for block in blocks]
    return [merits.index(max(merits))]


def _matches(blocks: list[Block], titles: list[str], wanted: int | str) -> list[int]:
    if isinstance(wanted, str):
        names = [
            {folded(t), folded(b.grid.sheet or t)} for t, b in zip(titles, blocks, strict=True)
        ]
        if exact := [index for index, own in enumerate(names) if folded(wanted) in own]:
            return exact
        if not (wanted.isascii() and wanted.isdigit()):
            words = [folded(word) for word in wanted.split()]
            return [i for i, title in enumerate(titles) if all(w in folded(title) for w in words)]
    return [int(wanted) - 1] if 1 <= int(wanted) <= len(blocks) else []
