"""Circuits of local gates, against loops that ignore the phase."""

from __future__ import annotations

import functools
import math

import numpy as np
import piquasso as pq
import workloads
from harness import Row, best_times

import gaussgroup as gg


def _against_numpy(work: str, structure: gg.Structure, gates: workloads.Gates, target: float | None) -> Row:
    with_z = any(gate.z.any() for gate, _ in gates)
    loop = workloads.numpy_loop(structure.modes, gates, with_z)
    times = best_times(functools.partial(workloads.with_phase, structure, gates), loop)
    against = "NumPy loop on rows of M" + (" and z" if with_z else "")
    return Row(f"{len(gates):,} {work}, {structure.modes} modes", against, *times, target)


def _against_piquasso() -> Row:
    modes, recipe = 16, workloads.optical_recipe(16, 1000)
    theirs = {
        "beamsplitter": pq.Beamsplitter,
        "rotate": pq.Phaseshifter,
        "squeeze": pq.Squeezing,
        "displace": lambda alpha: pq.Displacement(abs(alpha), np.angle(alpha)),
    }

    def piquasso() -> np.ndarray:
        instructions = [pq.Vacuum(), *(theirs[name](*params).on_modes(*on) for name, params, on in recipe)]
        return pq.GaussianSimulator(d=modes).execute(pq.Program(instructions=instructions)).state.xxpp_mean_vector

    def ours() -> complex:
        return workloads.with_phase(gg.Bosons(modes), workloads.optical_gates(recipe))

    z = gg.IMp(modes=modes).product(workloads.optical_gates(recipe)).z
    np.testing.assert_allclose(piquasso(), math.sqrt(2) * z, atol=1e-9)  # the same circuit; their hbar is 2
    return Row("1,000 optical gates, making them included, 16 modes", "Piquasso", *best_times(ours, piquasso), 1 / 5)


def run() -> list[Row]:
    matchgates = workloads.matchgates(50_000)
    rows = []
    for work, layout, modes, count, target in [
        ("matchgates in a brickwork", workloads.brickwork, 128, 30_000, 6),
        ("matchgates in a brickwork", workloads.brickwork, 128, 50_000, 2),
        ("matchgates in a brickwork", workloads.brickwork, 512, 50_000, 3),
        ("matchgates on neighbours in random order", workloads.random_bonds, 128, 50_000, None),
        ("matchgates on neighbours in random order", workloads.random_bonds, 512, 50_000, None),
        ("matchgates at long range", workloads.random_pairs, 128, 10_000, None),
        ("matchgates at long range", workloads.random_pairs, 512, 10_000, None),
    ]:
        gates = list(zip(matchgates[:count], layout(modes), strict=False))
        rows.append(_against_numpy(work, gg.Fermions(modes), gates, target))
    for modes in (128, 512):
        gates = workloads.optical_gates(workloads.optical_recipe(modes, 50_000))
        rows.append(_against_numpy("optical gates", gg.Bosons(modes), gates, 3))
    rows.append(_against_piquasso())

    short = list(zip(matchgates, workloads.brickwork(128), strict=False))
    long = list(zip(10 * matchgates, workloads.brickwork(128), strict=False))
    times = best_times(*(functools.partial(workloads.with_phase, gg.Fermions(128), g) for g in (long, short)))
    return [*rows, Row("500,000 matchgates in a brickwork, 128 modes", "50,000 of them", *times, 12)]
