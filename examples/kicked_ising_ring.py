"""The magnetisation and the Loschmidt echo of a kicked Ising ring of 100 qubits, from a Qiskit circuit.

Each step is rzz on every bond, and then rx on every qubit. From |0...0> the state is a sum of two Gaussian states,
one of each parity. The magnetisation <Z> joins the two, so it depends on their relative phase.

The echo |<0...0|state>|^2 is checked against the closed form by momenta. The magnetisation is checked, for the first
steps, against a state vector of the qubits in its light cone.

It needs the extras `qiskit` and `plot`: pip install '.[qiskit,plot]'.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from scipy.linalg import expm

import gaussgroup as gg

ZZ, FIELD = 0.9, 0.6
CONE_STEPS = 6


def kicked_ring(qubits: int, steps: int) -> QuantumCircuit:
    circuit = QuantumCircuit(qubits)
    for _ in range(steps):
        for j in [*range(0, qubits, 2), *range(1, qubits, 2)]:
            circuit.rzz(ZZ, j, (j + 1) % qubits)
        circuit.rx(FIELD, range(qubits))
    return circuit


def amplitude_by_momenta(qubits: int, steps: int) -> complex:
    """Each pair of momenta k, -k is one spin. The even parity has the odd multiples of pi / N, the odd the even."""
    X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    factors = []
    for k in np.pi * np.arange(1, qubits) / qubits:
        step = expm(-1j * FIELD * (np.cos(k) * Z + np.sin(k) * X)) @ expm(-1j * ZZ * Z)
        factors.append(np.linalg.matrix_power(step, steps)[0, 0])
    unpaired = np.exp(-1j * ZZ * steps)  # the momenta 0 and pi
    return (np.prod(factors[::2]) + unpaired * np.prod(factors[1::2])) / 2


def magnetisation_by_light_cone(qubits: int, steps: int) -> float:
    small_ring = kicked_ring(min(qubits, 2 * steps + 4), steps)
    return Statevector(small_ring).expectation_value(Pauli("Z"), [0]).real


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--qubits", type=int, default=100, help="an even number; by default 100")
    parser.add_argument("--steps", type=int, default=20, help="by default 20")
    arguments = parser.parse_args()
    qubits, times = arguments.qubits, np.arange(arguments.steps + 1)
    if qubits < 4 or qubits % 2 or arguments.steps < 1:
        parser.error("expected an even number of at least 4 qubits, and at least 1 step")

    amplitudes, magnetisations = [], []
    for steps in times:
        run = gg.backend("qiskit").simulate(kicked_ring(qubits, steps))
        amplitudes.append(run.amplitude(qubits * [0]))
        magnetisations.append(run.expectation("Z0"))

    by_momenta = np.array([amplitude_by_momenta(qubits, steps) for steps in times])
    by_cone = np.array([magnetisation_by_light_cone(qubits, steps) for steps in times[: CONE_STEPS + 1]])
    echo_error = np.abs(amplitudes / by_momenta - 1).max()
    cone_error = np.abs(magnetisations[: len(by_cone)] - by_cone).max()
    print(f"{qubits} qubits, {arguments.steps} steps, {run.branches} branches")
    print(f"largest relative difference from the amplitude by momenta: {echo_error:.1e}")
    print(f"largest difference from the magnetisation in the light cone: {cone_error:.1e}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    left.plot(times, magnetisations, ".-", label="gaussgroup")
    left.plot(by_cone, "o", fillstyle="none", label="state vector of the light cone")
    left.set(xlabel="step", ylabel="magnetisation")
    right.semilogy(times, np.abs(amplitudes) ** 2, ".-", label="gaussgroup")
    right.semilogy(times, np.abs(by_momenta) ** 2, "o", fillstyle="none", label="closed form")
    right.set(xlabel="step", ylabel="Loschmidt echo")
    for panel in (left, right):
        panel.locator_params(axis="x", integer=True)
        panel.legend()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "kicked_ising_ring.png", dpi=150)
    print(path)
    if max(echo_error, cone_error) > 1e-8:
        raise SystemExit("the check failed")


if __name__ == "__main__":
    main()
