"""Cirq's and Mitiq's estimates for benchmarks/mitigation.py, one for each of their settings.

Both get our compiled circuit, and so the same qubits and gates. Mitiq is under the GPL and pins an
older Cirq, so no extra names it: install it with --no-deps, beside tabulate.
"""

import importlib.util

import cirq
import numpy as np
from cirq.contrib.paulistring import pauli_string_measurement_with_readout_mitigation as measuring

import symdisc
import symdisc_devices
from symdisc_compile import compile_circuit

TWIRLS = 32


def _on_device(circuit, observables, device):
    """The native circuit, its qubits, and the terms in groups of one letter."""
    compiled = compile_circuit(circuit, symdisc_devices.load(device), from_zeros=True)
    qubits = list(compiled.report.final_layout)
    moved = [
        [
            term.map_qubits(dict(zip(sorted(circuit.all_qubits()), qubits, strict=True)))
            for term in o
        ]
        for o in observables
    ]
    groups = {}
    for term in (term for terms in moved for term in terms):
        (letter,) = set(term.values())
        groups.setdefault(letter, []).append(term)
    return compiled.circuit, qubits, moved, groups


class _Native(cirq.Sampler):
    """Spells Cirq's basis changes in the device's gates."""

    def __init__(self, device, seed):
        self._simulator = symdisc.Simulator(device, noise=True, seed=seed)

    def run_sweep(self, program, params, repetitions=1):
        program = cirq.merge_single_qubit_moments_to_phxz(program)
        return self._simulator.run_sweep(program, params, repetitions)


def by_cirq(circuit, observables, device, shots, seed):
    """With readout correction; and with post-selection in each basis that shows the symmetry."""
    native, qubits, moved, groups = _on_device(circuit, observables, device)
    state, sampler = cirq.final_state_vector(circuit), _Native(device, seed)
    places = {qubit: place for place, qubit in enumerate(qubits)}
    each = int(0.9 * shots) // len(groups)

    def measured(terms, symmetries):
        wanted = measuring.CircuitToPauliStringsParameters(native.freeze(), terms, symmetries)
        (found,) = measuring.measure_pauli_strings(
            [wanted], sampler, each, shots // 1000, 100, seed, measure_on_full_support=True
        )
        return {result.pauli_string: result.mitigated_expectation for result in found.results}

    corrected = measured(list(groups.values()), ())
    filtered = dict(corrected)
    for letter, terms in groups.items():
        for charge in sum(map(letter.on, qubits)), cirq.PauliString(map(letter.on, qubits)):
            mean, square = (
                o.expectation_from_state_vector(state, places, atol=1e-4).real
                for o in (charge, cirq.PauliSum.wrap(charge * charge))
            )
            if square - mean**2 < 1e-3:
                filtered |= measured([terms], [(charge, round(mean))])
                break
    return [np.array([sum(map(v.get, terms)) for terms in moved]) for v in (corrected, filtered)]


def by_mitiq(circuit, observables, device, shots, seed):
    """Folding by 1 and 3, with and without its Pauli twirling, on readout-corrected means."""
    if importlib.util.find_spec("mitiq") is None:
        return []
    from mitiq import pt, zne

    native, qubits, moved, groups = _on_device(circuit, observables, device)
    sampler = symdisc.Simulator(device, noise=True, seed=seed)
    raised, lowered = np.array(sampler.device.readout_errors(qubits, parallel=False)).T
    turns = {cirq.X: cirq.Y**-0.5, cirq.Y: cirq.X**0.5, cirq.Z: cirq.X**0}

    def means(variants, shots):
        values = {}
        for letter, terms in groups.items():
            end = cirq.Circuit(turns[letter].on_each(qubits), cirq.measure(*qubits, key="m"))
            whole = (cirq.merge_single_qubit_moments_to_phxz(each + end) for each in variants)
            count = shots // len(groups) // len(variants)
            bits = np.vstack([sampler.run(e, repetitions=count).measurements["m"] for e in whole])
            spins = (1 - 2.0 * bits + raised - lowered) / (1 - raised - lowered)
            for term in terms:
                values[term] = spins[:, [qubits.index(q) for q in term]].prod(axis=1).mean()
        return np.array([sum(map(values.get, terms)) for terms in moved])

    def twirled(circuit):
        # Its gauges go in by moment, and merge with their neighbours, so they take no more time.
        layers = [
            pt.generate_pauli_twirl_variants(cirq.Circuit(moment), TWIRLS)
            if any(len(op.qubits) == 2 for op in moment)
            else [cirq.Circuit(moment)] * TWIRLS
            for moment in circuit
        ]
        return [
            cirq.Circuit.from_moments(*(m for c in row for m in c))
            for row in zip(*layers, strict=True)
        ]

    found = []
    for vary in (lambda circuit: [circuit]), twirled:
        low = means(vary(native), 3 * shots // 4)
        found.append(low)
        folded = zne.scaling.fold_global(native, 3)
        high = means(vary(folded), shots // 4)
        pairs = list(zip(low, high, strict=True))
        found.append(np.array([zne.LinearFactory.extrapolate([1, 3], pair) for pair in pairs]))
        found.append(
            np.array([zne.ExpFactory.extrapolate([1, 3], pair, asymptote=0) for pair in pairs])
        )
    return found
