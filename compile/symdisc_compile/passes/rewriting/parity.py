"""Parity networks: one CNOT for each controlled phase, where the usual spelling takes two.

A ZZ rotation is a Z rotation of a wire that holds the parity of the two qubits. So a fan of them
around one pivot needs one CNOT from the pivot to each target, and the targets need not be
restored afterwards: a CNOT from the next pivot's wire, which holds the parity of the two pivots,
gives them their next parity. A QFT takes n (n - 1) / 2 + n - 1 CNOTs this way, and a SWAP that
merges with a CNOT adds only one, which makes n^2 - 1 on a line.
"""

from collections import Counter, defaultdict
from itertools import compress

from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.program import (
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    cnot,
    is_cz_like,
    z_rotation,
    zz_angle,
    zz_rotation,
)
from symdisc_compile.passes.rotations import IDENTITY, about_x, about_z, euler_angles
from symdisc_compile.passes.router.tables import (
    RUN,
)
from symdisc_compile.passes.symbolic.affine import Angle

# A fan pays for its setting up from about this many targets.
_SMALLEST_FAN = 3
# A fan that lacks no more than this share of its targets gets them with an angle of zero. The
# whole pattern flows along a line, and one with gaps, such as a QFT less its weakest phases, jams.
_MOST_GAPS = 0.3


def share_parities(form: Dependencies) -> Program | None:
    """The program with its fans of phases as a parity network, or None if it has no fans."""
    rows = form.nodes[:, : RUN + 2].tolist()
    angles = list(map(zz_angle, form.steps))
    weak = [
        step is not None and angle is not None and not is_cz_like(step)
        for step, angle in zip(form.steps, angles, strict=True)
    ]
    fans: Counter[tuple[int, int]] = Counter()
    for a, b, run_a, run_b in compress(rows, weak):
        fans[a, run_a] += 1
        fans[b, run_b] += 1
    if 20 * sum(size for size in fans.values() if size >= _SMALLEST_FAN) <= len(rows):
        return None

    front, star = _Front(rows, weak, fans), _Star()
    before = dict(form.before)

    def begin_run(wire: int, run: int) -> None:
        for step in before.pop((wire, run), ()):
            star.add_one_wire(step, wire)

    def begin(node: int) -> None:
        a, b, run_a, run_b = rows[node]
        begin_run(a, run_a)
        begin_run(b, run_b)

    while front.others or front.fans:
        # Other gates go first while they disturb nothing, since they may let a fan grow.
        node = next((node for node in front.others if star.is_clear(rows[node][:2])), None)
        if node is None and front.fans:
            pivot = max(front.fans, key=lambda wire: star.merit(wire, front.fans[wire]))
            nodes = dict(front.fans[pivot])
            for node in nodes.values():
                begin(node)
            gates = {wire: angles[node] or 0.0 for wire, node in nodes.items()}
            gaps = [
                (wire, run)
                for wire, run in front.runs.items()
                if front.weak_left[wire, run] >= _SMALLEST_FAN
                and wire not in (pivot, star.pivot)
                and wire not in gates
            ]
            for wire, run in gaps if len(gaps) <= _MOST_GAPS * len(gates) else ():
                begin_run(wire, run)
                gates[wire] = 0.0
            first = form.steps[next(iter(nodes.values()))]
            assert isinstance(first, Ising | Opaque)
            star.add_fan(pivot, gates, first.block)
            for node in nodes.values():
                front.finish(node)
            continue
        node = next(iter(front.others)) if node is None else node
        begin(node)
        for wire in rows[node][:2]:
            star.restore(wire)
        if (step := form.steps[node]) is not None:
            star.steps.append(step)
        front.finish(node)
    for (wire, _), steps in before.items():
        star.restore(wire)
        star.steps += steps
    star.restore(star.pivot)
    return form.program.with_steps(star.steps)


class _Front:
    """The nodes that are ready: weak Ising steps by wire and partner, and the others."""

    def __init__(
        self, rows: list[list[int]], weak: list[bool], weak_left: Counter[tuple[int, int]]
    ) -> None:
        # The run that each wire is in, and how many weak steps each run has left.
        self.runs: dict[int, int] = {}
        self.weak_left = weak_left
        self.fans: dict[int, dict[int, int]] = {}
        self.others: dict[int, None] = {}
        self._rows, self._weak = rows, weak
        self._members: dict[tuple[int, int], list[int]] = defaultdict(list)
        for node, (a, b, run_a, run_b) in enumerate(rows):
            self._members[a, run_a].append(node)
            self._members[b, run_b].append(node)
        self._left = {run: len(nodes) for run, nodes in self._members.items()}
        self._waits = [2] * len(rows)
        for wire, run in list(self._members):
            if run == 0:
                self._enter(wire, run)

    def finish(self, node: int) -> None:
        a, b, run_a, run_b = self._rows[node]
        if node in self.others:
            del self.others[node]
        else:
            for wire, partner in (a, b), (b, a):
                del self.fans[wire][partner]
                if not self.fans[wire]:
                    del self.fans[wire]
        for wire, run in (a, run_a), (b, run_b):
            self._left[wire, run] -= 1
            self.weak_left[wire, run] -= self._weak[node]
            if not self._left[wire, run]:
                self._enter(wire, run + 1)

    def _enter(self, wire: int, run: int) -> None:
        self.runs[wire] = run
        for node in self._members.get((wire, run), ()):
            self._waits[node] -= 1
            if self._waits[node]:
                continue
            a, b, _, _ = self._rows[node]
            if self._weak[node] and b not in self.fans.get(a, ()):
                self.fans.setdefault(a, {})[b] = self.fans.setdefault(b, {})[a] = node
            else:
                self.others[node] = None


class _Star:
    """Steps so far, after which each attached wire holds its parity with the pivot.

    An attached wire can take an X rotation but no Z rotation. So it can take one general
    rotation, whose two Z parts are moved to before it was attached and after it is restored.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.pivot = -1
        # For each attached wire, the index of the step that is reserved for its first Z part.
        self._attached: dict[int, int] = {}
        self._owed: dict[int, float] = {}
        self._block = ""

    def is_clear(self, wires: list[int]) -> bool:
        return not self._attached or not any(w == self.pivot or w in self._attached for w in wires)

    def merit(self, pivot: int, targets: dict[int, int]) -> tuple[int, int, bool]:
        """The CNOTs that a fan saves by following the present one, its size, and if it is next."""
        shared = len(self._attached.keys() & targets.keys())
        is_near = pivot == self.pivot or pivot in self._attached
        is_next = pivot == next(iter(self._attached), None)
        return max(shared if is_near else shared - 2, 0), len(targets), is_next

    def add_one_wire(self, step: Step, wire: int) -> None:
        if isinstance(step, Local) and wire in self._attached and wire not in self._owed:
            first, tilt, self._owed[wire] = euler_angles(step.rotation)
            self.steps[self._attached[wire]] = Local(wire, about_z(first))
            self.steps.append(Local(wire, about_x(tilt)))
        else:
            self.restore(wire)
            self.steps.append(step)

    def add_fan(self, pivot: int, gates: dict[int, Angle], block: str) -> None:
        self._block = block
        if pivot != self.pivot:
            if (back := gates.pop(self.pivot, None)) is not None:
                direct = pivot in self._attached
                self.steps.append(
                    z_rotation(pivot, back)
                    if direct
                    else zz_rotation(self.pivot, pivot, back, block)
                )
            self._hand_over(pivot, gates)
        for target, angle in gates.items():
            if target not in self._attached:
                self._attach(target)
            self.steps.append(z_rotation(target, angle))

    def restore(self, wire: int) -> None:
        """Make a wire hold its own qubit, and no other wire depend on it."""
        for other in list(self._attached) if wire == self.pivot else [wire]:
            if self._attached.pop(other, None) is not None:
                self.steps += cnot(self.pivot, other, self._block)
                if other in self._owed:
                    self.steps.append(Local(other, about_z(self._owed.pop(other))))

    def _attach(self, wire: int) -> None:
        self._attached[wire] = len(self.steps)
        self.steps += [Local(wire, IDENTITY), *cnot(self.pivot, wire, self._block)]

    def _hand_over(self, pivot: int, gates: dict[int, Angle]) -> None:
        staying = [wire for wire in self._attached if wire in gates]
        if pivot not in self._attached and len(staying) <= 2:
            staying = []
        for wire in list(self._attached):
            if wire != pivot and not (staying and wire in gates):
                self.restore(wire)
        if staying and pivot not in self._attached:
            self._attach(pivot)
        for wire in staying:
            self.steps += cnot(pivot, wire, self._block)
        self.restore(pivot)
        self.pivot = pivot
