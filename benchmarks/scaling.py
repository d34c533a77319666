"""Draw the cost of a gate against the number of modes: `python benchmarks/scaling.py docs/images/scaling.png`."""

from __future__ import annotations

import functools
import sys

import workloads
from harness import best_time, best_times
from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import gaussgroup as gg

MODES = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
QUBITS = (4, 8, 12, 16, 20, 22)
GATES = 50_000
STATE_VECTOR_GATES = 40


def _state_vector(qubits: int) -> float:
    circuit = QuantumCircuit(qubits)
    for matrix, bond in zip(
        workloads.matchgate_matrices(STATE_VECTOR_GATES), workloads.brickwork(qubits), strict=False
    ):
        circuit.unitary(matrix, bond)
    return best_time(functools.partial(Statevector, circuit), repeats=2) / STATE_VECTOR_GATES


def _costs(modes: int, matchgates: list[gg.GaussianUnitary]) -> list[float]:
    fermionic = list(zip(matchgates, workloads.brickwork(modes), strict=False))
    work = functools.partial(workloads.with_phase, gg.Fermions(modes), fermionic)
    return [seconds / GATES for seconds in best_times(work, workloads.numpy_loop(modes, fermionic), repeats=2)]


def main(path: str) -> None:
    matchgates = workloads.matchgates(GATES)
    ours, loop = zip(*(_costs(modes, matchgates) for modes in MODES), strict=True)
    figure = Figure(figsize=(6.4, 4.0), layout="constrained")
    axes = figure.subplots()
    for label, sizes, seconds in [
        ("gaussgroup, with the phase", MODES, ours),
        ("NumPy loop on M, without the phase", MODES, loop),
        ("Qiskit's state vector", QUBITS, [_state_vector(qubits) for qubits in QUBITS]),
    ]:
        axes.loglog(sizes, [1e6 * value for value in seconds], "o-", label=label)
    axes.set_xticks(MODES, map(str, MODES))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="modes or qubits, N", ylabel="µs for each gate", title="A brickwork of random matchgates")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "scaling.png")
