"""Divides a block's rows by the titles that stand between them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from bench.files.account import Account
from bench.files.aging._keys import Keys, lowest
from bench.files.aging._labels import Labels
from bench.files.aging._names import OTHER, Meaning
from bench.files.aging._titles import Title
from bench.files.finding.blocks import Block
from bench.files.finding.header import Heading
from bench.files.vocabulary import conditions_in, is_axis

_NEAREST_LINES = 20


def titled(
    title: Title, block: Block, rows: Sequence[int], account: Account, sheet: str = ""
) -> Title:
    for index in rows:
        account.use("titles", block.text(index))
    return title.then([*filter(None, [sheet]), *map(block.text, rows[-_NEAREST_LINES:])])


def with_corner(title: Title, corner: Sequence[Heading], keys: Keys) -> Title:
    """The headings of the labels may say more: `Hours at 105 °C`, or `ESR (mΩ)` over the names."""
    conditions = dict(title.conditions)
    for heading in corner:
        conditions |= conditions_in(lowest(heading))[0]
    if keys.time is None and keys.names:
        own = (
            Title(title.lexicon)
            .then([text for text in corner[0] if text and not is_axis(text)])
            .said
        )
        if own.is_measured or own.quantity == OTHER:
            title = replace(
                title, said=replace(own, owner=title.said.owner, age_h=title.said.age_h)
            )
    return replace(title, conditions=conditions)


def parts_of(block: Block, labels: Labels, title: Title) -> Iterator[tuple[Title, range]]:
    """Text between rows is a title if it is a plain label, or if the rows start over below it."""
    account, (_, *later) = labels.table.account, block.sections
    ends = np.searchsorted(
        labels.kept, list(accumulate(len(s.body) for s in block.sections))
    ).tolist()
    start, seen = 0, 0
    latest_h: dict[tuple[str, Meaning], float] = {}
    for section, (top, end) in zip(later, pairwise(ends), strict=True):
        latest_h |= {labels.key(row): labels.age_h(row) for row in range(seen, top)}
        seen = top
        starts_over = top < end and labels.age_h(top) <= latest_h.get(labels.key(top), -1)
        is_new = section.headed or starts_over
        titles = [index for index in section.title if is_new or title.is_label(block.text(index))]
        for index in (index for index in section.title if index not in titles):
            account.leave("remarks", block.quoted(index))
        if titles or (starts_over and section.headed):
            if top > start:
                yield title, range(start, top)
            title, start, latest_h = titled(title, block, titles, account), top, {}
    if start < len(labels.kept):
        yield title, range(start, len(labels.kept))
