"""The vibronic absorption spectrum of a molecule, from its time correlation function.

Light lifts the vibrational ground state |0> onto the potential of another electronic state, where it evolves under H.
The spectrum is the Fourier transform of C(t) = <0| exp(-itH) |0>, so the positions of its lines are all in the global
phase. Each time costs O(N^3), whereas the Franck-Condon sum over final levels, drawn for comparison, grows
exponentially with the number of modes N.

The built-in molecule is invented. Another comes from a JSON file with the wavenumbers `w` and `wp` of the initial and
final state in 1/cm, the Duschinsky matrix `Ud`, which turns one set of normal modes into the other, and `delta`, the
shift of the final state's dimensionless q. Energies are counted from the 0-0 line, which joins the two ground states.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import scipy.linalg
from matplotlib.figure import Figure

import gaussgroup as gg

MOLECULE = {
    "w": [1650.0, 1100.0, 520.0],
    "wp": [1380.0, 1020.0, 430.0],
    "Ud": scipy.linalg.expm(np.array([[0.0, 0.35, -0.1], [-0.35, 0.0, 0.2], [0.1, -0.2, 0.0]])),
    "delta": [1.3, -0.7, 0.9],
}
WIDTH = 40.0  # the standard deviation of a line, in 1/cm


def doktorov(molecule: dict) -> gg.GaussianUnitary:
    """The U that takes a state from the initial normal modes to the final ones: q' = A q + delta."""
    A = np.sqrt(molecule["wp"])[:, None] * np.array(molecule["Ud"]) / np.sqrt(molecule["w"])
    group = gg.IMp(modes=len(A))
    shift = group.displacement([*molecule["delta"], *np.zeros(len(A))])
    return shift @ group.lift(scipy.linalg.block_diag(A, np.linalg.inv(A).T))


def correlation(molecule: dict, times: np.ndarray) -> np.ndarray:
    """C(t), with energies counted from the 0-0 line."""
    U = doktorov(molecule)
    final = gg.Hamiltonian.from_ladder(U.structure, np.diag(molecule["wp"]))
    return np.exp(gg.theory.log_amplitudes(final.conjugated_by(U.inverse()), times))


def spectrum(molecule: dict, energies: np.ndarray, width: float = WIDTH) -> np.ndarray:
    """(1 / pi) Re of the integral over t > 0 of exp(iEt) C(t), damped so that each line is a Gaussian."""
    # A step dt repeats the spectrum every 2 pi / dt, so leave room for the lines beyond the last energy.
    step = 2 * np.pi / (2 * np.abs(energies).max() + 12 * max(molecule["wp"]))
    times = np.arange(0.0, 7 / width, step)
    damped = correlation(molecule, times) * np.exp(-((width * times) ** 2) / 2)
    damped[0] /= 2
    return step / np.pi * (np.exp(1j * np.outer(energies, times)) @ damped).real


def franck_condon_lines(molecule: dict, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """The energies and the factors |<n|U|0>|^2 of all final states with fewer than ``levels`` quanta in each mode."""
    amplitudes = gg.backend("dense", cutoff=levels).represent(gg.State(doktorov(molecule)))
    quanta = np.indices([levels] * len(molecule["wp"])).reshape(len(molecule["wp"]), -1)
    return molecule["wp"] @ quanta, np.abs(amplitudes) ** 2


def broadened(lines: np.ndarray, factors: np.ndarray, energies: np.ndarray, width: float = WIDTH) -> np.ndarray:
    """The Franck-Condon sum of Gaussian lines."""
    kept = factors > 1e-14
    sums = [factors[kept] @ np.exp(-(((energy - lines[kept]) / width) ** 2) / 2) for energy in energies]
    return np.array(sums) / (width * np.sqrt(2 * np.pi))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--molecule", type=Path, help="a JSON file; by default an invented molecule of three modes")
    arguments = parser.parse_args()
    molecule = MOLECULE if arguments.molecule is None else json.loads(arguments.molecule.read_bytes())

    energies = np.linspace(-500, 8000, 1701)
    curve = spectrum(molecule, energies)
    modes = len(molecule["wp"])
    levels = min(24, int(1e6 ** (1 / modes)))  # at most a million final states
    lines, factors = franck_condon_lines(molecule, levels)
    summed = broadened(lines, factors, energies)
    print(f"0-0 Franck-Condon factor: {factors[0]:.10f}")
    print(f"The sum over {len(lines)} levels holds {factors.sum():.8f} of the intensity.")
    print(f"The two spectra differ by {np.abs(curve - summed).max() / curve.max():.1e} of the highest peak.")

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    panel = figure.subplots()
    panel.fill_between(energies, 1e3 * summed, color="tab:orange", alpha=0.45, lw=0, label="Franck-Condon sum")
    panel.plot(energies, 1e3 * curve, color="black", lw=0.9, label="Fourier transform of $C(t)$")
    panel.set(xlabel="Energy above the 0-0 line (cm$^{-1}$)", ylabel="Intensity ($10^{-3}$ cm)", xmargin=0)
    panel.legend()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "vibronic_spectrum.png", dpi=150)
    print(path)


if __name__ == "__main__":
    main()
