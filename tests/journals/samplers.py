import cirq

import symdisc


class Metered(cirq.Sampler):
    """Counts its repetitions and its calls. Each call takes a whole batch, as a queue does."""

    def __init__(self, seed=0):
        self.repetitions = self.calls = 0
        self._simulator = symdisc.Simulator(seed=seed)

    def run_sweep(self, program, params, repetitions=1):
        results = self._simulator.run_sweep(program, params, repetitions)
        self.repetitions += repetitions * len(results)
        return results

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.calls += 1
        sweeps, counts = self._normalize_batch_args(programs, params_list, repetitions)
        return list(map(self.run_sweep, programs, sweeps, counts))
