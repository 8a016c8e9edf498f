"""A few of the random programs that benchmarks/readers.py runs by the thousand."""

import pytest

from tests.inputs.differential.arithmetic import check_arithmetic
from tests.inputs.differential.circuits import FORMS, check_circuit
from tests.inputs.differential.hamiltonians import check_hamiltonian, cirq_forms, qiskit_forms


@pytest.mark.filterwarnings("ignore:Delays of unknown length")
@pytest.mark.parametrize("form", FORMS)
def test_random_circuits_with_conditions_reused_bits_and_delays(form, tmp_path):
    for seed in range(15):
        check_circuit(seed, form, tmp_path)


@pytest.mark.filterwarnings("ignore:Line")
def test_classical_arithmetic_follows_the_specification():
    assert sum(check_arithmetic(seed) for seed in range(120)) > 70


@pytest.mark.parametrize("forms", [cirq_forms, qiskit_forms])
def test_hamiltonians_as_each_package_writes_them(forms):
    for seed in range(15):
        check_hamiltonian(seed, forms)
