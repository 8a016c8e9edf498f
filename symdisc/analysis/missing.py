"""Which bases the data lack, in words."""

import numpy as np

from symdisc.analysis.expansion import letters
from symdisc.analysis.scores import Scores
from symdisc.data.counts import Reals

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
    left = letters(counts.num_qubits)[order]
    left = left[np.argsort(-np.count_nonzero(left, axis=1), kind="stable")]
    names: list[str] = []
    while len(left):
        basis = np.where(left[0] > 0, left[0], 1)
        names.append("".join("IZXY"[letter] for letter in basis))
        left = left[((left != basis) & (left > 0)).any(axis=1)]
    shown = ", ".join(sorted(names)[:_NAMED_BASES])
    rest = f" and {len(names) - _NAMED_BASES:,} more" if len(names) > _NAMED_BASES else ""
    if counts.is_pauli:
        return f"These bases are missing, or have a single shot: {shown}{rest}."
    return f"The {len(counts.axes):,} bases are too few to make up for these: {shown}{rest}."
