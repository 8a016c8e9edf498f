"""A stand-in for the Quantum Engine's service, behind cirq-google's real client, with no socket."""

import asyncio
from collections import Counter

import cirq
import cirq_google
import numpy as np
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.engine import engine_client, util, virtual_engine_factory
from cirq_google.engine.engine import EngineContext
from google.api_core.exceptions import FailedPrecondition, NotFound

from symdisc.backends.simulator import Simulator

State, Code = quantum.ExecutionStatus.State, quantum.ExecutionStatus.Failure.Code
_clients = []


def close_streams():
    """A stream that is left to the garbage collector tries to reconnect."""
    while _clients:
        _clients.pop()._stream_manager.stop()


class Service:
    """Runs its queue a job at a time, without noise but for the `parallel` readout errors.

    Args:
        faults: By the job's turn to run: the code that it fails with, "cancel" for an operator
            who cancels it, an exception that breaks the stream, or a function to call, after
            which the queue stands still.
        gather: Nothing runs before so many jobs have arrived.
        refusal: Raised to every submission.
    """

    def __init__(self, faults=None, *, gather=1, refusal=None, parallel=False, name="weber"):
        self.faults, self.gather, self.refusal = dict(faults or {}), gather, refusal
        self.name, self.parallel = name, parallel
        self.metrics = cirq_google.engine.load_median_device_calibration(name)
        self.jobs, self.results, self.programs = {}, {}, {}
        self.turns, self.paid, self.halted = 0, 0, False
        self._listeners, self._stream, self._worker = {}, None, None
        self._simulator, self._rng = Simulator(seed=1), np.random.default_rng(1)

    def engine(self, project_id="PROJECT", **options):
        client = engine_client.EngineClient(verbose=False)
        client.grpc_client = self
        _clients.append(client)
        return cirq_google.engine.engine.Engine(
            project_id, context=EngineContext(client=client, **options)
        )

    def sampler(self, **options):
        return self.engine(**options).get_processor(self.name).get_sampler()

    def states(self):
        return Counter(job.execution_status.state.name for job in self.jobs.values())

    async def get_quantum_processor(self, request):
        key = quantum.DeviceConfigKey(run="RUN", config_alias="default")
        return quantum.QuantumProcessor(name=request.name, default_device_config_key=key)

    async def get_quantum_processor_config(self, request):
        device = virtual_engine_factory.create_device_spec_from_processor_id(self.name)
        return quantum.QuantumProcessorConfig(
            name=request.name,
            device_specification=util.pack_any(device),
            characterization=util.pack_any(self.metrics.to_proto()),
        )

    async def quantum_run_stream(self, requests, timeout=None):
        stream = self._stream = asyncio.Queue()

        async def listen():
            async for request in requests:
                asked = request.create_quantum_program_and_job
                if self.refusal is not None:
                    stream.put_nowait(self.refusal)
                elif "create_quantum_program_and_job" in request:
                    self.programs[asked.quantum_program.name] = asked.quantum_program
                    self._listeners[asked.quantum_job.name] = request.message_id
                    self._enqueue(asked.quantum_job)
                else:
                    self._listeners[request.get_quantum_result.parent] = request.message_id
                    self._tell(self.jobs[request.get_quantum_result.parent])

        async def responses():
            while not isinstance(response := await stream.get(), Exception):
                yield response
            raise response

        self._listener = asyncio.create_task(listen())
        return responses()

    async def create_quantum_program(self, request):
        self.programs[request.quantum_program.name] = request.quantum_program
        return request.quantum_program

    async def create_quantum_job(self, request):
        self._enqueue(request.quantum_job)
        return quantum.QuantumJob(request.quantum_job)

    async def get_quantum_job(self, request):
        if request.name not in self.jobs:
            raise NotFound("no such job")
        job = self.jobs[request.name]
        return quantum.QuantumJob(name=job.name, execution_status=job.execution_status)

    async def get_quantum_result(self, request):
        return self.results[request.parent]

    async def cancel_quantum_job(self, request):
        await asyncio.sleep(0.002)
        if (await self.get_quantum_job(request)).execution_status.state != State.READY:
            raise FailedPrecondition("the job has ended")
        self._finish(self.jobs[request.name], State.CANCELLED)

    def _enqueue(self, job):
        self.jobs[job.name] = job = quantum.QuantumJob(job)
        job.execution_status = quantum.ExecutionStatus(state=State.READY)
        if len(self.jobs) >= self.gather and (self._worker is None or self._worker.done()):
            self._worker = asyncio.create_task(self._work())

    async def _work(self):
        while not self.halted:
            await asyncio.sleep(0.001)
            ready = [job for job in self.jobs.values() if job.execution_status.state == State.READY]
            if not ready:
                return
            fault, self.turns = self.faults.get(self.turns), self.turns + 1
            if isinstance(fault, Code):
                ready[0].execution_status.failure = {"error_code": fault, "error_message": "no"}
                self._finish(ready[0], State.FAILURE)
            elif fault == "cancel":
                self._finish(ready[0], State.CANCELLED)
            elif isinstance(fault, Exception):
                self._listeners.clear()
                self._stream.put_nowait(fault)
            elif fault is not None:
                self.halted = True
                fault()
            else:
                self._execute(ready[0])

    def _execute(self, job):
        code = self.programs[job.name.partition("/jobs/")[0]].code
        circuit = cirq_google.CIRCUIT_SERIALIZER.deserialize(
            util.unpack_any(code, v2.program_pb2.Program())
        )
        context = util.unpack_any(job.run_context, v2.run_context_pb2.RunContext())
        (asked,) = context.parameter_sweeps
        sweep = v2.sweep_from_proto(asked.sweep)
        results = self._simulator.run_sweep(circuit, sweep, asked.repetitions)
        (measurement,) = v2.find_measurements(circuit)
        if self.parallel:
            results = [self._misread(result, measurement.qubits) for result in results]
        packed = util.pack_any(v2.results_to_proto([results], [measurement]))
        self.results[job.name] = quantum.QuantumResult(parent=job.name, result=packed)
        self.paid += len(results) * asked.repetitions
        self._finish(job, State.SUCCESS)

    def _misread(self, result, qubits):
        up, down = (
            [self.metrics[f"parallel_p{bit}{bit}_error"][qubit,][0] for qubit in qubits]
            for bit in (0, 1)
        )
        bits = result.records["m"].astype(bool)
        flips = self._rng.random(bits.shape) < np.where(bits, down, up)
        return cirq.ResultDict(params=result.params, records={"m": bits ^ flips})

    def _finish(self, job, state):
        job.execution_status.state = state
        self._tell(job)

    def _tell(self, job):
        if job.execution_status.state != State.READY and job.name in self._listeners:
            answer = (
                {"result": self.results[job.name]} if job.name in self.results else {"job": job}
            )
            message = self._listeners.pop(job.name)
            self._stream.put_nowait(quantum.QuantumRunStreamResponse(message_id=message, **answer))
