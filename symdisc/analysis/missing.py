"""Which bases the data lack, in words."""

import numpy as np

from symdisc.analysis.expansion import letters
from symdisc.analysis.scores import Scores
from symdisc.data.counts import Reals
from symdisc.groups.symplectic import decode, encode

_NAMED_BASES = 8


def missing_bases(scores: Scores, direction: Reals | None = None) -> str:
    """A sentence on what is not read: of everything, or of one direction in which states differ."""
    linear, counts = scores.linear, scores.counts
    unread = np.ones(len(linear.state), dtype=bool)
    for strings, columns in linear.read:
        unread[strings] = np.asarray((columns * columns).sum(axis=1)).ravel() < 1 - 1e-9
    order = np.flatnonzero(unread)
    if direction is not None:
        sizes = np.abs(direction[order])
        order = order[sizes >= sizes.max(initial=0) / 10]
    width, names = counts.num_qubits, []
    words = letters(width)
    subsets = np.flatnonzero(np.all(words % 3 == 0, axis=1))
    # The longest strings first, since a basis also reads every string inside its own.
    for string in order[np.argsort(-np.count_nonzero(words[order], axis=1), kind="stable")]:
        if unread[string]:
            names.append(decode(int(string), width).replace("I", "Z"))
            unread[encode(names[-1]) & subsets] = False
    shown = ", ".join(sorted(names)[:_NAMED_BASES])
    rest = f" and {len(names) - _NAMED_BASES:,} more" if len(names) > _NAMED_BASES else ""
    if counts.is_pauli:
        return f"These bases are missing, or have a single shot: {shown}{rest}."
    return f"The {len(counts.axes):,} bases are too few to make up for these: {shown}{rest}."
