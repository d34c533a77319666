"""What stray controlled phases do to a Fermi-Hubbard chain, in Cirq.

The first half of the qubits holds the fermions of spin up, and the second half those of spin down. Hopping is a
Gaussian gate. The interaction on each site is a controlled phase, and on a real device each hopping gate adds a small
one that nobody asked for. The chain starts with every other site doubly occupied, and we follow the amplitude of
finding it so again.

Each controlled phase doubles the number of Gaussian terms, or branches. One step has few enough for the exact sum.
Later steps are estimated, with standard errors.

The check is cirq.Simulator, as long as the state vector is small.

It needs the extras `cirq` and `plot`: pip install '.[cirq,plot]'.
"""

import argparse
from pathlib import Path

import cirq
import matplotlib.pyplot as plt
import numpy as np

import gaussgroup as gg

HOPPING, INTERACTION, STRAY = 0.1, 0.12, 0.06  # angles for each step
MOST_EXACT_BRANCHES, MOST_CHECKED_SITES = 2**22, 10


def hubbard(sites: int, steps: int, stray: float) -> cirq.Circuit:
    qubits = cirq.LineQubit.range(2 * sites)
    up, down = qubits[:sites], qubits[sites:]
    circuit = cirq.Circuit(cirq.X.on_each(up[::2] + down[::2]))
    for _ in range(steps):
        for chain in (up, down):
            for j in [*range(0, sites - 1, 2), *range(1, sites - 1, 2)]:
                circuit.append(cirq.riswap(HOPPING)(chain[j], chain[j + 1]))
                circuit.append(cirq.cphase(-stray)(chain[j], chain[j + 1]))
        circuit.append(cirq.cphase(-INTERACTION)(a, b) for a, b in zip(up, down, strict=True))
    return circuit


def return_amplitude(circuit: cirq.Circuit, start: list[int], samples: int) -> tuple[complex, float, int]:
    """The amplitude, its standard error, and the number of branches."""
    run = gg.backend("cirq").simulate(circuit)
    if run.branches <= MOST_EXACT_BRANCHES:
        return run.amplitude(start), 0.0, run.branches
    value, error = run.estimate(start, samples, seed=0)
    return value, error, run.branches


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--sites", type=int, default=8, help="by default 8, which is 16 qubits")
    parser.add_argument("--steps", type=int, default=4, help="by default 4")
    parser.add_argument("--samples", type=int, default=100_000, help="for each estimate; by default 100000")
    arguments = parser.parse_args()
    if min(arguments.sites, arguments.samples) < 2 or arguments.steps < 1:
        parser.error("expected at least 2 sites, 2 samples and 1 step")
    sites, times = arguments.sites, range(1, arguments.steps + 1)
    start = 2 * [1 - site % 2 for site in range(sites)]

    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    print(f"{'stray':>5} {'step':>4} {'branches':>9} {'amplitude':>18} {'error':>8} {'cirq.Simulator':>18}")
    agreed = True
    for stray in (0.0, STRAY):
        phases, errors, checks = [], [], []
        for steps in times:
            circuit = hubbard(sites, steps, stray)
            value, error, branches = return_amplitude(circuit, start, arguments.samples)
            check = complex("nan")
            if sites <= MOST_CHECKED_SITES:
                simulator = cirq.Simulator(dtype=np.complex128)
                (check,) = simulator.compute_amplitudes(circuit, [cirq.big_endian_bits_to_int(start)])
                agreed &= abs(value - check) < 4 * error + 1e-10
            print(f"{stray:5.2f} {steps:4} 2^{branches.bit_length() - 1:<7} {value:18.5f} {error:8.1e} {check:18.5f}")
            ideal = np.exp(-1j * INTERACTION * steps * sum(start) / 2)  # the phase if nothing hopped
            phases.append(np.angle(value / ideal))
            errors.append(error / abs(value))
            checks.append(np.angle(check / ideal))
        axes.errorbar(times, phases, errors, fmt=".-", capsize=3, label=f"stray phase {stray}")
        axes.plot(times, checks, "ko", fillstyle="none", label="cirq.Simulator" if stray else None)
    axes.set(xlabel="step", ylabel="phase shift of the return amplitude", xticks=times)
    axes.legend()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "hubbard_stray_phases.png", dpi=150)
    print(path)
    if not agreed:
        raise SystemExit("the check failed")


if __name__ == "__main__":
    main()
