"""What a circuit takes on a machine whose qubits are all coupled."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LogicalCounts:
    """A circuit's gates as they are built: nothing is cancelled, merged or approximated.

    One-qubit Clifford gates and measurements are free, and a SWAP is a relabelling.

    Attributes:
        toffoli: A controlled SWAP is one, and two CNOTs. Where a Toffoli's signs do not matter,
            the constructions use four T gates and three CNOTs instead, which count as such.
        t: One-qubit rotations by an odd multiple of pi/4.
        rotations: One-qubit rotations about X, Y or Z by any other angle that is not Clifford,
            however small. A controlled phase is three rotations and two CNOTs.
        cnots: Two-qubit Clifford gates.
        depth: The longest chain of the counted gates.
        non_clifford_depth: The same with CNOTs free.
        predicted: Some part was too large to build, and its counts come from a formula.
    """

    qubits: int
    toffoli: int = 0
    t: int = 0
    rotations: int = 0
    cnots: int = 0
    depth: int = 0
    non_clifford_depth: int = 0
    predicted: bool = False

    def then(self, other: "LogicalCounts", times: int = 1) -> "LogicalCounts":
        """This circuit followed by repetitions of another. The depths add, so they are bounds."""
        return LogicalCounts(
            max(self.qubits, other.qubits),
            self.toffoli + times * other.toffoli,
            self.t + times * other.t,
            self.rotations + times * other.rotations,
            self.cnots + times * other.cnots,
            self.depth + times * other.depth,
            self.non_clifford_depth + times * other.non_clifford_depth,
            self.predicted or other.predicted,
        )
