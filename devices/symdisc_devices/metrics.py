"""The Quantum Engine's calibrations, which may have gaps, zeros and NaN where a fit failed."""

import math
from typing import Any

import cirq_google

Figures = dict[Any, float]

READOUT = ("single_qubit_p00_error", "single_qubit_p11_error")
PARALLEL_READOUT = ("parallel_p00_error", "parallel_p11_error")
_DECAY = "single_qubit_idle_t1_micros"
_BY_QUBIT = (
    *READOUT,
    _DECAY,
    "single_qubit_rb_incoherent_error_per_gate",
    "single_qubit_rb_pauli_error_per_gate",
)
_ANGLES = ("_theta_error_per_cycle", "_phi_error_per_cycle")


def measured(metrics: cirq_google.Calibration, name: str) -> Figures:
    """A metric's figures by their qubits, without those that no measurement could have given."""
    low = -math.inf if name.endswith(_ANGLES) else 0
    high = math.inf if name.endswith(_ANGLES) or name == _DECAY else 1
    figures = {key: values[0] for key, values in metrics.get(name, {}).items() if values}
    return {k: v for k, v in figures.items() if isinstance(v, int | float) and low < v < high}


def without_gaps(metrics: cirq_google.Calibration) -> cirq_google.Calibration:
    """The qubits that have every figure. Cirq reads a gap as perfect, or fails on it."""
    tables = {name: measured(metrics, name) for name in metrics}
    for alone, together in zip(READOUT, PARALLEL_READOUT, strict=True):
        tables[alone] = tables.get(alone) or tables.get(together, {})
    if not all(tables[name] for name in READOUT):
        tables |= {name: {} for name in READOUT}
    present = [name for name in _BY_QUBIT if tables.get(name)]
    for name in present:
        tables[name] = {
            qubit: figure
            for qubit, figure in tables[name].items()
            if all(qubit in tables[other] for other in present)
        }
    return cirq_google.Calibration(
        metrics={
            name: {k: [v] for k, v in table.items()} for name, table in tables.items() if table
        }
    )
