"""The norm of a sum of Gaussian states, for each pair of terms, against one Pfaffian of the same size."""

from __future__ import annotations

import tracemalloc

import numpy as np
from harness import Row, best_times
from pfapack.ctypes import pfaffian

import gaussgroup as gg

TERMS, MODES, PFAFFIANS = 200, 32, 2000


def _elements(terms: int, slater: bool = False) -> list[gg.GaussianUnitary]:
    """Haar-random elements, all even, since a pair of opposite parities would cost nothing."""
    rng, structure = np.random.default_rng(0), gg.Fermions(MODES)
    if slater:
        gaussians = rng.normal(size=(terms, MODES, MODES // 2, 2)) @ np.array([1, 1j])
        return [gg.State.slater(structure, orbitals).unitary for orbitals in np.linalg.qr(gaussians)[0]]
    odd = gg.State.basis(structure, np.arange(MODES) == 0).unitary
    elements = [gg.Inhomogeneous(structure).random(rng) for _ in range(terms)]
    return [U if U.parity > 0 else odd @ U for U in elements]


def _norm(elements: list[gg.GaussianUnitary]) -> float:
    """From new states, so that no call finds the work of an earlier one."""
    return gg.Superposition(np.ones(len(elements)), map(gg.State, elements)).norm()


def _peak_megabytes(terms: int) -> float:
    elements = _elements(terms)
    tracemalloc.start()
    _norm(elements)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run() -> list[Row]:
    matrix = np.random.default_rng(1).normal(size=(2 * MODES, 2 * MODES, 2)) @ np.array([1, 1j])
    matrix = np.asfortranarray(matrix - matrix.T)
    generic, slater = _elements(TERMS), _elements(TERMS, slater=True)
    *norms, baseline = best_times(
        lambda: _norm(generic), lambda: _norm(slater), lambda: [pfaffian(matrix) for _ in range(PFAFFIANS)]
    )
    pairs, against = TERMS * (TERMS - 1) // 2, f"one pfapack Pfaffian of complex size {2 * MODES}"
    rows = [
        Row(f"norm of {TERMS} {kind} on {MODES} modes, each pair", against, seconds / pairs, baseline / PFAFFIANS, 2.0)
        for kind, seconds in zip(("fermionic states", "Slater determinants"), norms, strict=True)
    ]
    budget = 16 * (TERMS * (2 * MODES) ** 2 + TERMS**2) / 1e6
    memory = Row(
        "memory of that norm", "terms (2N)^2 + terms^2 complex numbers", _peak_megabytes(TERMS), budget, 1.0, "MB"
    )
    return [*rows, memory]
