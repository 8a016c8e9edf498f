import cirq
import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparsePauliOp

from symdisc.inputs.numbering import QubitNames
from symdisc.inputs.observables import adopt_observable, parse_observable
from symdisc_devices import InputError

Q = cirq.LineQubit.range(4)
EXPECTED = 3 + 0.5 * cirq.Z(Q[0]) * cirq.Z(Q[1]) - cirq.Y(Q[3])


@pytest.mark.parametrize(
    "text",
    [
        "3\n0.5 Z0 Z1\n-1 Y3",
        "QubitOperator:\n(3+0j) [] +\n0.5 [Z0 Z1] +\n(-1-0j) [Y3]",
        "3 * IIII\n0.5 * ZZII\n- IIIY",
        "# energy\n\n3.0 i\n5e-1 z0z1  // coupling\n-y3\n",
        "3 + 0.25 Z1*Z0 - Y(3) + .25+0j Z_0 @ I2 @ Z_1",
        '3,"IIII"\n0.5,"ZZII"\n\N{MINUS SIGN}1,"IIIY"',
        "sep=;\n3;IIII\n0,5;ZZII\n-1,0;IIIY",
        "(3.0) [I0]\n+ (0.5) [Z0 Z1]\n+ (-1) [Y3]",
    ],
)
def test_spellings_of_one_sum(text):
    assert parse_observable(text, 4) == EXPECTED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0.5j Z0", "not Hermitian"),
        ("(1+2j) [X0]", "not Hermitian"),
        ("1 Z4", "no qubit 4"),
        ("1 X0 Y0", "twice"),
        ("1 ZZ", "2 letters"),
        ("0,5 Z0", "not a term"),
        ("0.5 Q0", "not a term"),
        ("1 Z0 2 Z1", "not a term"),
        ("1 Z0 -", "not a term"),
        ("1e999 Z0", "finite"),
        ("1.5-,ZZII", "not a term"),
        (",ZZII", "not a term"),
        ("(1.5),ZZII", "negative"),
        ("#DIV/0!,ZZII", "spreadsheet"),
        ("(two) Z0", "not a term"),
    ],
)
def test_faults_have_their_line(line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        parse_observable(f"1 Z0\n{line}", 4)


def test_a_cirq_observable_uses_the_circuits_qubits():
    a, b = cirq.GridQubit.rect(1, 2)
    assert adopt_observable(cirq.X(b), (b, a), 2) == cirq.PauliSum.wrap(cirq.X(Q[0]))
    assert adopt_observable(cirq.X(Q[1]), (), 2) == cirq.PauliSum.wrap(cirq.X(Q[1]))
    with pytest.raises(InputError, match="not a qubit of the state"):
        adopt_observable(cirq.X(Q[0]), Q[2:], 2)
    with pytest.raises(InputError, match="not Hermitian"):
        adopt_observable(1j * cirq.X(a), (a,), 1)


def lopsided():
    return -0.7 + 0.4 * cirq.Z(Q[0]) - 0.25 * cirq.X(Q[0]) * cirq.Y(Q[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "II\n-0.7\nZI\n0.4\nXY\n-0.25",
        "-0.7\nII\n0.4\nZI\n-0.25\nXY",
        "II -0.7\nZI +0.4\nXY -0.25",
        "II -0.7 ZI 0.4 XY -0.25",
        "label,coefficient\nII,-0.7\nZI,0.4\nXY,-0.25",
        "II;-0,7\nZI;0,4\nXY;-0,25",
        "I: -0.7\nZ0: (0.4+0j)\nX0 Y1: np.float64(-0.25)",
        "Z0 * 0.4 - 0.7 + XY * -0.25",
        '// energy\n{"II": -0.7, "ZI": 0.4,\n "XY": -0.25}',
        '{"": [-0.7, 0], "Z0": "(0.4+0j)", "X0 Y1": {"real": -0.25, "imag": 0}}',
        "0.4 Z0 - 0.7 + (0.5j) XY + (-0.25-0.5j) XY",
        # PennyLane
        "-0.7 * I([0, 1]) + 0.4 * Z(0) + -0.25 * (X(0) @ Y(1))",
        "(\n    -0.7 * I(0)\n  + 0.4 * Z(0)\n  + -0.25 * (X(0) @ Y(1))\n)",
        "-0.7 * I\n+ 0.4 * Z(0)\n+ -0.25 * X(0) @ Y(1)",
        "0.5 * (0.8 * Z(0) + (-0.5 * X(0)) @ Y(1)) + -0.7 * I()",
        "-0.7*(Identity(wires=[0])) + 0.4*(PauliZ(wires=[0])) + -0.25*(PauliX(0) @ PauliY(1))",
        # OpenFermion's terms, and pytket
        "{(): -0.7, ((0, 'Z'),): (0.4+0j), ((0, 'X'), (1, 'Y')): -0.25}",
        "{(): -0.700000000000000, (Zq[0]): 0.4, (Xq[0], Yq[1]): -0.25}",
        '[{"string": [], "coefficient": [-0.7, 0.0]},'
        ' {"string": [[["q", [0]], "Z"]], "coefficient": [0.4, 0.0]},'
        ' {"string": [[["q", [0]], "X"], [["q", [1]], "Y"]], "coefficient": [-0.25, 0.0]}]',
    ],
)
def test_tables_containers_and_other_packages_printouts(text):
    assert parse_observable(text, 2) == lopsided()


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("ZZ -0.25", 1),
        ("ZZ\n0.25", 1),
        ("0.25\nZZ", 1),
        ("Z0 -0.5 Z1 -0.25", 1),
        ("XX -1\nZI -0.5 IZ +0.25", 2),
        ("0.5 XX\nZZ -0.25", 2),
        ("0.5 XX\nZZ,-0.25", 2),
        ("# cut short\nII\n-0.7\nZI\n0.4\nZZ", 2),
        ("[('II', (1+0j)),\n ('ZI', (0.4+0j))]", 2),
        ('{"ZI": 1,\n"ZI": 2}', 2),
    ],
)
def test_what_could_be_read_two_ways_is_refused_with_its_line(text, line):
    with pytest.raises(InputError, match=f"line {line}: .*(coefficient or|either end|twice)"):
        parse_observable(text, 2)


def test_a_table_that_lost_its_operators_is_refused():
    with pytest.raises(InputError, match="no Pauli operators"):
        parse_observable("-0.7,\n0.4,\n", 2)


def test_plain_sums_with_a_constant_are_still_sums():
    assert parse_observable("Z0 - 0.5", 2) == cirq.Z(Q[0]) - 0.5
    assert parse_observable("Z0 -0.5 Z1", 2) == cirq.Z(Q[0]) - 0.5 * cirq.Z(Q[1])
    assert parse_observable("ZI\nIZ\n2", 2) == cirq.Z(Q[0]) + cirq.Z(Q[1]) + 2
    with pytest.warns(UserWarning, match="constant"):
        assert parse_observable("Z0\n2", 2) == cirq.Z(Q[0]) + 2


def test_the_order_of_labels_can_be_said():
    little = QubitNames(label_order="little")
    assert parse_observable('{"II": -0.7, "IZ": 0.4, "YX": -0.25}', 2, little) == lopsided()
    assert parse_observable("-0.7\n0.4 Z0\n-0.25 YX", 2, little) == lopsided()
    with pytest.warns(UserWarning, match="applies to arrays"):
        assert (
            parse_observable("-0.7\n0.4 ZI\n-0.25 XY", 2, QubitNames(array_order="little"))
            == lopsided()
        )
    with pytest.warns(UserWarning, match="--label-order"):
        assert parse_observable('[["II", -0.7], ["ZI", 0.4], ["XY", -0.25]]', 2) == lopsided()


def test_cirqs_text_names_the_circuits_qubits_and_is_rounded():
    a, b = cirq.GridQubit(4, 1), cirq.NamedQubit("b")
    text = str(-0.7 + 0.4 * cirq.Z(a) - 0.25 * cirq.X(a) * cirq.Y(b))
    with pytest.warns(UserWarning, match="three decimals"):
        assert parse_observable(text, 2, (a, b)) == lopsided()


def test_operators_are_known_by_what_they_offer():
    class QubitOperator:
        def __init__(self):
            self.terms = {(): -0.7, ((0, "Z"),): 0.4 + 0j, ((0, "X"), (1, "Y")): -0.25}

    class FermionOperator:
        def __init__(self):
            self.terms = {((0, 1), (0, 0)): 1}

    assert adopt_observable(QubitOperator(), (), 2) == lopsided()
    assert adopt_observable(Pauli("-YX"), (), 2) == cirq.PauliSum.wrap(-cirq.X(Q[0]) * cirq.Y(Q[1]))
    with pytest.raises(InputError, match="no target"):
        adopt_observable(FermionOperator(), (), 2)
    with pytest.raises(InputError, match="free parameter"):
        adopt_observable(SparsePauliOp(["Z"], np.array([Parameter("a")])), (), 1)
