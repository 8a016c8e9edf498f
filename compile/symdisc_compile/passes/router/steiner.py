"""Making a frame of few rotations anew from gates on a patch's couplers alone.

A string is gathered on one site along a Steiner tree, leaf by leaf. Once a wire's two rows are on
one site, that site leaves the patch. Where several gates would serve, the one is taken that most
shortens the other strings. A deep Clifford circuit thus needs no SWAP, and takes about 0.7 n^2
gates on a grid whatever its depth.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.program import Program, joint_block
from symdisc_compile.passes.rewriting.pauli_frame import PauliFrame, pauli_frame
from symdisc_compile.passes.rewriting.pauli_table import GROWTH, IMAGES, PauliTable

# A set of sites is an integer's bits.
Sites = int
Letters = NDArray[np.int8]

_GROWTH_BY_PAIR = GROWTH.T.astype(np.float64)

# Trees are built for this many of the wires whose rows have the fewest letters.
_SHORTLIST = 12
# What a letter of the row that is gathered next counts for, beside one in each other string.
_NEXT_WORTH = 0.3
# The search is given up once it has spent this much more of its gates than it has done of its work.
_HEAD_START = 0.1


def steiner_network(
    program: Program, neighbours: Sequence[Sequence[int]], most: int, most_rotations: int
) -> Program | None:
    """The program in at most `most` CZ-like gates between neighbours, or None if it takes more.

    Wires that interact must be connected through their neighbours.
    """
    frame = pauli_frame(program, most_rotations)
    if frame is None:
        return None
    network = _Network(frame, joint_block(program.steps), neighbours)
    for column in range(network.rows, len(network.strings)):
        network.do_rotation(column)
        # Each wire's rows are still to come, and take about as many gates as a rotation.
        progress = (column + 1 - network.rows) / (len(frame.rotations) + program.width)
        if network.gates > min(1, _HEAD_START + progress) * most:
            return None
    while len(network.holders) < program.width:
        network.do_wire()
        if network.gates > most:
            return None
    return network.finished(program)


class _Network(PauliTable):
    def __init__(self, frame: PauliFrame, block: str, neighbours: Sequence[Sequence[int]]) -> None:
        super().__init__(frame, block)
        self._neighbours = neighbours
        self._near = [_set_of(others) for others in neighbours]
        self._live: Sites = (1 << len(neighbours)) - 1

    def do_rotation(self, column: int) -> None:
        strings = self.letters[:, [column, (column + 1) % len(self.strings)]].T.copy()
        support = np.flatnonzero(strings[0])
        root = int(support[len(support) // 2])
        later = np.r_[column + 1 : len(self.strings), : self.rows]
        self._gather(strings, self._tree(strings[0], root), root, later)
        self.rotate(column)

    def do_wire(self) -> None:
        """Gather the cheapest wire's two rows, or one of them and their product."""
        left = self.wires_left
        xs, zs = self.letters[:, 2 * left], self.letters[:, 2 * left + 1]
        strings = np.stack([xs, zs, xs ^ zs])
        lengths = np.count_nonzero(strings, axis=1)
        totals = lengths.sum(axis=0) - lengths.max(axis=0)
        removable = self._removable()
        options = []
        for index in np.argsort(totals, kind="stable")[:_SHORTLIST].tolist():
            first, second = strings[np.argsort(lengths[:, index], kind="stable")[:2], :, index]
            root = self._root(first, second, removable)
            trees = self._tree(first, root), self._tree(second, root)
            cost = 2 * (len(trees[0]) + len(trees[1])) - totals[index]
            options.append((cost, index, first, second, trees[0], root))
        _, index, first, second, tree, root = min(options, key=lambda option: option[:2])
        others = np.delete(left, index)
        columns = np.concatenate([2 * others, 2 * others + 1])
        pair = np.stack([first, second])
        self._gather(pair, tree, root, columns)
        self._gather(pair[::-1], self._tree(pair[1], root), root, columns, keeps_second=True)
        self.straighten(int(left[index]), root)
        self._live &= ~(1 << root)

    def _root(self, first: Letters, second: Letters, removable: Sites) -> int:
        """A site that can leave: as near to the strings as can be, and then at the rim."""
        front = _set_of(np.flatnonzero(first).tolist())
        while not front & removable:
            front |= self._around(front)
        return min(
            _members(front & removable),
            key=lambda site: ((self._near[site] & self._live).bit_count(), not second[site]),
        )

    def _removable(self) -> Sites:
        """The live sites without which their neighbours stay connected."""
        removable = 0
        for site in _members(self._live):
            rest, near = self._live & ~(1 << site), self._near[site] & self._live
            reached = front = near & -near
            while front and near & ~reached:
                front = self._around(front) & rest & ~reached
                reached |= front
            removable |= (not near & ~reached) << site
        return removable

    def _around(self, sites: Sites) -> Sites:
        around = 0
        for site in _members(sites):
            around |= self._near[site]
        return around & self._live

    def _tree(self, string: Letters, root: int) -> dict[int, int]:
        """Each site's parent, in a tree that joins the nearest letters to the root in turn."""
        wanted = _set_of(np.flatnonzero(string).tolist())
        parents, joined, rim = {}, 1 << root, self._near[root] & self._live
        while wanted & ~joined:
            layers, seen = [joined, rim & ~joined], joined | rim
            while not layers[-1] & wanted:
                layers.append(self._around(layers[-1]) & ~seen)
                seen |= layers[-1]
            ends = layers.pop() & wanted
            # Every letter beside the tree joins at once, which keeps it shallow.
            for site in _members(ends if len(layers) == 1 else ends & -ends):
                for layer in reversed(layers):
                    joined, rim = joined | 1 << site, rim | self._near[site] & self._live
                    parents[site] = site = next(_members(self._near[site] & layer))
        return parents

    def _gather(
        self,
        strings: Letters,
        parents: dict[int, int],
        root: int,
        columns: NDArray[np.intp],
        *,
        keeps_second: bool = False,
    ) -> None:
        """Bring the first of two strings to the root, and keep both up to date.

        The second is the next to be gathered. With `keeps_second` it is on the root, and stays.
        """
        string, second = strings
        worth = 1 / np.count_nonzero(self.letters[:, columns], axis=0)
        worth /= worth.sum() or 1
        while parents:
            letters = string.tolist()
            leaves = parents.keys() - parents.values()
            if blank := [leaf for leaf in leaves if not letters[leaf]]:
                for leaf in blank:
                    del parents[leaf]
                continue
            # A leaf is cleared into any neighbour with a letter, or else gives its parent one.
            clearing = [
                (leaf, site)
                for leaf in sorted(leaves)
                for site in self._neighbours[leaf]
                if letters[site] and (site in parents or site == root)
            ]
            a, b = np.array(clearing or [(leaf, parents[leaf]) for leaf in sorted(leaves)]).T
            after = IMAGES.T[4 * string[a] + string[b]]
            allowed = after < 4 if clearing else after % 4 > 0
            pairs = 4 * second[a] + second[b]
            if keeps_second:
                allowed &= IMAGES.T[pairs] == pairs[:, None]
            others = 4 * self.letters[a][:, columns] + self.letters[b][:, columns]
            scores = worth @ _GROWTH_BY_PAIR[others] + _NEXT_WORTH * _GROWTH_BY_PAIR[pairs]
            edge, gate = divmod(int(np.where(allowed, scores, np.inf).argmin()), len(IMAGES))
            leaf, site = int(a[edge]), int(b[edge])
            self.couple(leaf, site, gate)
            strings[:, [leaf, site]] = np.transpose(
                np.divmod(IMAGES[gate, 4 * strings[:, leaf] + strings[:, site]], 4)
            )


def _set_of(sites: Sequence[int]) -> Sites:
    return sum(1 << site for site in sites)


def _members(sites: Sites) -> Iterator[int]:
    while sites:
        lowest = sites & -sites
        yield lowest.bit_length() - 1
        sites ^= lowest
