import cirq
import pytest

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
        ("(two) Z0", "not a number"),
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
