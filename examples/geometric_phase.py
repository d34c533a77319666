"""The geometric phase of a driven oscillator, as in the two-qubit gates of trapped ions.

A force that is detuned by delta from an oscillator's frequency gives, in the oscillator's rotating frame,

    H(t) = g(t) (exp(i delta t) a^dag + exp(-i delta t) a).

The state stays coherent, and its centre alpha(t) runs round a loop. Once the loop has closed, M = 1 and z = 0, so the
usual description of Gaussian states says that nothing has happened. But the state has gained a phase: twice the area
that alpha has enclosed. For a constant force the loop is a circle of radius g / delta, so the phase is
2 pi (g / delta)^2.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gaussgroup as gg

OSCILLATOR = gg.Bosons(1)
DETUNING, STRENGTH = 1.0, 0.6
PERIOD = 2 * np.pi / DETUNING

# Each force closes its loop after one period. The exact phases follow from the double integral of g(t) g(s) sin(t - s).
FORCES = {
    "constant": (lambda t: STRENGTH, 2 * np.pi * (STRENGTH / DETUNING) ** 2),
    "modulated": (lambda t: 2 * STRENGTH * np.sin(DETUNING * t) ** 2, 5 * np.pi / 3 * (STRENGTH / DETUNING) ** 2),
}


def follow(force: Callable[[float], float], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre alpha and the phase theta at each time, where the state is exp(i theta) |alpha>."""

    def hamiltonian_at(t: float) -> gg.Hamiltonian:
        return gg.Hamiltonian.from_ladder(OSCILLATOR, [[0]], drive=[force(t) * np.exp(1j * DETUNING * t)])

    states = [gg.State.vacuum(OSCILLATOR)]
    for start, stop in itertools.pairwise(times):
        states.append(gg.time_ordered(hamiltonian_at, start, stop) @ states[-1])
    q, p = np.transpose([state.mean for state in states])
    centres = (q + 1j * p) / np.sqrt(2)
    phases = np.unwrap([state.log_amplitude().imag for state in states])  # <0|alpha> is positive
    return centres, phases


def swept_area(centres: np.ndarray) -> np.ndarray:
    """The area that the line from the origin to alpha has swept, as a sum of triangles."""
    triangles = (centres[:-1].conj() * centres[1:]).imag / 2
    return np.concatenate([[0.0], triangles.cumsum()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    folder = parser.parse_args().folder

    figure = Figure(figsize=(9, 4), layout="constrained")
    loops, growth = figure.subplots(1, 2)
    times = np.linspace(0, PERIOD, 81)
    print(f"{'force':>10} {'|alpha| at the end':>19} {'phase':>12} {'exact':>12}")
    for name, (force, exact) in FORCES.items():
        centres, phases = follow(force, times)
        print(f"{name:>10} {abs(centres[-1]):19.9f} {phases[-1]:12.9f} {exact:12.9f}")
        if abs(phases[-1] - exact) > 1e-6:
            raise SystemExit("the phase differs from the exact one")
        (line,) = loops.plot(centres.real, centres.imag, label=f"{name} force")
        loops.fill(centres.real, centres.imag, color=line.get_color(), alpha=0.15)
        growth.plot(times / PERIOD, phases, color=line.get_color(), label=f"{name}: phase")
        areas = swept_area(centres)
        growth.plot(times[::5] / PERIOD, 2 * areas[::5], "o", color=line.get_color(), label=f"{name}: twice the area")
    loops.set(xlabel=r"Re $\alpha$", ylabel=r"Im $\alpha$", aspect="equal", title="The loop in phase space")
    growth.set(xlabel="time / period", ylabel="radians", title="The phase is twice the area swept")
    loops.legend(loc="center")
    growth.legend(loc="upper left", fontsize="small")

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "geometric_phase.png", dpi=150)
    print(folder / "geometric_phase.png")


if __name__ == "__main__":
    main()
