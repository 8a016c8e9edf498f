"""The ways to do tomography under a symmetry, their predicted costs, and the choice of one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from symdisc.circuits.dense import MAX_DENSE_QUBITS
from symdisc.circuits.dense_gates import synthesis_cost
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.estimation.estimator import AIM, first_total, post_selects
from symdisc.estimation.support import Support
from symdisc.estimation.tomography.noise_model import PURE, BlockNoise, Spectrum, shots_for
from symdisc.estimation.tomography.quorums.adapted import AdaptedQuorum, packing
from symdisc.estimation.tomography.quorums.collective import CollectiveQuorum, collective_support
from symdisc.estimation.tomography.quorums.pauli_bases import MAX_PAULI_QUBITS
from symdisc.estimation.tomography.quorums.quorum import MAX_BLOCK_QUBITS, MAX_BLOCKS, Quorum
from symdisc.estimation.tomography.quorums.whole_space import WholeSpaceQuorum
from symdisc.groups.group import Group
from symdisc.options import Options
from symdisc_devices.errors import InputError

# A scheme with entangling gates must halve the shots to be preferred to one with none.
_ENTANGLING_BURDEN = 2.0

# Dense synthesis of this many two-qubit gates weighs as much again as the shots, on a device.
_DENSE_GATES = 2_000
# A circuit whose dense synthesis takes more than this is not compiled.
MAX_DENSE_GATES = 20_000


@dataclass(frozen=True)
class Scheme:
    """A design that has not been built yet.

    Attributes:
        build: Takes whether to post-select. Raises `InputError` if its circuits are out of reach.
        checks_sector: Whether its own shots show any leakage, so that no other check is needed.
        probe: Raises the same error at less cost.
    """

    description: str
    shots: float
    burden: float
    build: Callable[[bool], Quorum]
    probe: Callable[[], object] = lambda: None
    checks_sector: bool = False


@dataclass(frozen=True)
class Demand:
    """What tomography has to deliver, and the little that is known of the state.

    Attributes:
        own_sectors: The blocks must be the support's own, and not those of a smaller group.
    """

    support: Support
    accuracy: float
    purity: float = 1.0
    bases: str = "unbiased"
    eigenvalues_only: bool = False
    own_sectors: bool = False

    def schemes(self) -> list[Scheme]:
        """Those that the sizes allow, the best first."""
        support, width = self.support, self.support.group.space.num_qubits
        found = []
        spins = collective_support(support)
        if spins is not None and (spins is support or not self.own_sectors):
            found.append(
                Scheme(
                    CollectiveQuorum.description,
                    self._collective_shots(spins),
                    1.0,
                    lambda post_select: CollectiveQuorum(spins, post_select=post_select),
                )
            )
        fits = support.largest_block <= 2**MAX_BLOCK_QUBITS and support.num_blocks <= MAX_BLOCKS
        if fits and not support.is_everything:
            found.append(
                Scheme(
                    AdaptedQuorum.describe(support),
                    self._block_shots(support, adapted=True),
                    _ENTANGLING_BURDEN,
                    lambda _: AdaptedQuorum(support),
                    partial(packing, support),
                    checks_sector=support.largest_block.bit_count() == 1,
                )
            )
        if width <= (MAX_PAULI_QUBITS if self.bases == "pauli" else MAX_BLOCK_QUBITS):
            found.append(
                Scheme(
                    WholeSpaceQuorum.describe(support, self.bases),
                    self.whole_space_shots(),
                    # Its 2^n + 1 circuits of up to n^2 / 2 gates should not win a near tie.
                    1.5 * _ENTANGLING_BURDEN,
                    lambda _: WholeSpaceQuorum(support, self.bases),
                )
            )
        return sorted(found, key=lambda scheme: scheme.shots * scheme.burden)

    def best_scheme(self) -> Scheme | None:
        for scheme in self.schemes():
            try:
                if not always_has_circuits(self.support.group):
                    scheme.probe()
            except InputError:
                continue
            return scheme
        return None

    def whole_space_shots(self) -> float:
        shots = self._block_shots(self.support, adapted=False)
        return shots * bases_factor(self.bases, self.support.group.space.num_qubits)

    def _collective_shots(self, spins: Support) -> float:
        width = spins.group.space.num_qubits
        if spins.sector is not None and spins.sector.irrep_dimension == 1:
            size = spins.largest_block
            spectrum = Spectrum.typical(self.purity, size)
            return self._shots(
                BlockNoise(spectrum, size, width + 1, 0, self.eigenvalues_only).squared_error
            )
        spectrum = Spectrum.typical(self.purity, width + 1)
        noise = BlockNoise(spectrum, width + 1, width + 1, 0, self.eigenvalues_only)
        return self._shots(noise.squared_error)

    def _block_shots(self, support: Support, *, adapted: bool) -> float:
        """The state is taken to spread evenly over as many sectors as its purity allows.

        In the adapted basis a block's noise comes from its own shots. Otherwise it comes from
        all shots, and the empty blocks have as much.
        """
        shapes = dict(support.shapes)
        if self.purity > PURE and any(copies == 1 for copies, _ in shapes):
            shapes = {shape: count for shape, count in shapes.items() if shape[0] == 1}
        dimension = sum(count * copies * size for (copies, size), count in shapes.items())
        chances = {shape: count * math.prod(shape) / dimension for shape, count in shapes.items()}
        sectors = dimension / sum(chance * math.prod(shape) for shape, chance in chances.items())
        occupied = 1.0 if self.purity > PURE else min(sectors, 1 / self.purity)
        parameters = sum(count * size**2 for (_, size), count in support.shapes.items())
        read_size = 2 ** (support.largest_block - 1).bit_length()
        if not adapted:
            read_size = 2**support.group.space.num_qubits

        noises = {}
        for copies, size in chances:
            spectrum = Spectrum.typical(min(self.purity * occupied * copies, 1), size)
            empty = 0 if adapted else max(parameters / size**2 / occupied - 1, 0)
            noises[copies, size] = BlockNoise(
                spectrum, size, read_size, empty, self.eigenvalues_only
            )

        def squared_error(shots: float) -> float:
            total = 0.0
            for (copies, size), noise in noises.items():
                own_shots = shots / occupied / (1 if adapted else occupied * copies)
                error = noise.squared_error(own_shots) / occupied
                if adapted:
                    error += (1 - 1 / occupied) * noise.spectrum.purity / shots
                total += chances[copies, size] * error / copies
            return total

        return self._shots(squared_error)

    def _shots(self, squared_error: Callable[[float], float]) -> float:
        needed = shots_for(AIM * self.accuracy, squared_error, 10 / self.accuracy**2)
        return max(needed, first_total(self.accuracy))


def always_has_circuits(group: Group) -> bool:
    """Whether dense synthesis reaches the group, so that a forecast need build nothing."""
    return group.space.num_qubits <= MAX_DENSE_QUBITS


def bases_factor(bases: str, num_qubits: int) -> float:
    """The variance of the blind bases over that of a 2-design: 10^n against 8^n + 4^n."""
    return 1.25**num_qubits if bases == "pauli" else 1.0


def choose_quorum(hardware: Hardware, demand: Demand, options: Options) -> Quorum | None:
    """The design of least cost among those that can run, with its gates counted against it."""
    best, least = None, math.inf
    for scheme in demand.schemes():
        cost = scheme.shots * scheme.burden
        if cost >= least:
            break
        try:
            quorum = scheme.build(post_selects(hardware, options))
        except InputError:
            continue
        cost *= gate_burden(hardware, quorum.setting(quorum.num_settings // 2), options.accuracy)
        if cost < least:
            best, least = quorum, cost
    return best


def gate_burden(hardware: Hardware, setting: Setting, accuracy: float) -> float:
    """What a setting's gates multiply its cost by: at least 1, and infinite if it cannot run.

    Under noise it grows as the fourth power of the error that they leave, in units of the
    accuracy: more steeply than shots do, because no number of shots removes that error.
    """
    dense_gates = 0 if hardware.max_qubits is None else synthesis_cost(setting.body)
    if dense_gates > MAX_DENSE_GATES or hardware.refusal(setting) is not None:
        return math.inf
    burden = 1 + dense_gates / _DENSE_GATES
    if hardware.noisy:
        bare = hardware.fidelity(Setting.computational(setting.name, hardware.space.num_qubits))
        fidelity = hardware.fidelity(setting)
        if bare and fidelity is not None:
            burden *= (1 + (max(1 - fidelity / bare, 0) / accuracy) ** 2) ** 2
    return burden
