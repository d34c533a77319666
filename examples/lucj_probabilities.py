"""Probabilities of a local unitary cluster Jastrow (LUCJ) circuit, beside those of ffsim's state vector.

An LUCJ layer is an orbital rotation, weak controlled phases between neighbouring orbitals, and the rotation back.
ffsim stores every amplitude, so its cost grows exponentially with the orbitals. Here one amplitude is a sum over
branches: exact for a few controlled phases, and estimated, with a standard error, for any number of weak ones.

It needs ffsim, and the extras `qiskit` and `plot`: pip install ffsim '.[qiskit,plot]'.
"""

import argparse
from pathlib import Path

import ffsim
import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit

import gaussgroup as gg

SHOWN = 30


def lucj(orbitals: int) -> QuantumCircuit:
    """A random layer on the half-filled Hartree-Fock state. The qubits of spin up come first."""
    same_spin = [(p, p + 1) for p in range(orbitals - 1)]
    opposite_spin = [(p, p) for p in range(orbitals)]
    operator = ffsim.random.random_ucj_op_spin_balanced(
        orbitals, interaction_pairs=(same_spin, opposite_spin), diag_coulomb_scale=0.8, seed=1
    )
    circuit = QuantumCircuit(2 * orbitals)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(orbitals, (orbitals // 2, orbitals // 2)), circuit.qubits)
    circuit.append(ffsim.qiskit.UCJOpSpinBalancedJW(operator), circuit.qubits)
    return circuit


def likeliest_by_ffsim(circuit: QuantumCircuit) -> tuple[list[str], np.ndarray]:
    """The likeliest bit strings, with qubit 0 first, and their probabilities."""
    state = ffsim.qiskit.final_state_vector(circuit)
    probabilities = np.abs(state.vec) ** 2
    addresses = np.argsort(-probabilities)[:SHOWN]
    numbers = ffsim.addresses_to_strings(addresses, state.norb, state.nelec)
    strings = [f"{number:0{circuit.num_qubits}b}"[::-1] for number in numbers]  # ffsim has qubit 0 last
    return strings, probabilities[addresses]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--orbitals", type=int, default=6, help="from 2 to 8; by default 6, which is 12 qubits")
    parser.add_argument("--samples", type=int, default=5000, help="for the estimates; by default 5000")
    arguments = parser.parse_args()
    if not 2 <= arguments.orbitals <= 8 or arguments.samples < 2:
        parser.error("expected 2 to 8 orbitals, and at least 2 samples")

    circuit = lucj(arguments.orbitals)
    strings, reference = likeliest_by_ffsim(circuit)
    run = gg.backend("qiskit").simulate(circuit)
    exact = run.amplitude(strings)
    values, errors = run.estimate(strings, arguments.samples, seed=0)

    difference = np.abs(np.abs(exact) ** 2 - reference).max()
    miss = (np.abs(values - exact) / errors).max()
    print(f"{run.qubits} qubits, {len(run.cost.gates)} controlled phases, {run.branches:,} branches")
    print(f"largest difference from ffsim's probabilities: {difference:.1e}")
    print(f"largest miss of an estimate, in standard errors: {miss:.1f}")

    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    ranks = np.arange(1, len(strings) + 1)
    axes.bar(ranks, reference, color="0.85", label="ffsim")
    axes.plot(ranks, np.abs(exact) ** 2, "k_", markersize=10, label="exact sum")
    axes.errorbar(ranks, np.abs(values) ** 2, 2 * np.abs(values) * errors, fmt=".", label="estimate")
    axes.set(xlabel="bit strings, the likeliest first", ylabel="probability", yscale="log")
    axes.legend()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "lucj_probabilities.png", dpi=150)
    print(path)
    if difference > 1e-10 or miss > 4:
        raise SystemExit("the check failed")


if __name__ == "__main__":
    main()
