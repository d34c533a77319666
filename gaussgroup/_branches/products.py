"""Products of qubits as inputs."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from gaussgroup._branches.expansion import Entry, Expander, Expansion, Group, Path, expand
from gaussgroup._branches.minors import logarithm
from gaussgroup._branches.steps import Gate, Program, Step, matchgate_elements
from gaussgroup._core import law
from gaussgroup._core.law import Element
from gaussgroup._support.types import Bits, Complex, Indices, Real
from gaussgroup.structures import Structure

FAINT = 0.03
FAINT_FOR_ESTIMATES = 1e-4  # these need fewer digits, and would pay for a factored input in every branch


def _basis_state(structure: Structure, bits: Bits) -> Element:
    signs = np.ones(2 * len(bits))
    signs[: len(bits)][bits] = -1
    return law.with_amplitude(structure, np.diag(signs), 0.0, bits, 1.0)


def product_state(structure: Structure, vectors: Complex) -> Program:
    """A product of qubits, as its even part plus its odd part. The same matchgates prepare both.

    Mode j starts out holding the parity that the qubits from j on must have. A gate gives it its own bit, and
    hands the parity that remains to mode j + 1.
    """
    if not vectors.all(axis=1).any():
        bits = vectors[:, 1] != 0
        return Program(np.log([vectors.sum(axis=1).prod()]), (_basis_state(structure, bits),), [], True)
    gates = np.zeros((len(vectors) - 1, 4, 4), complex)
    rest = vectors[-1].copy()  # the lengths of the even and the odd part of the later qubits
    for gate, vector in zip(gates[::-1], vectors[-2::-1], strict=True):
        parts = [vector * rest, vector * rest[::-1]]
        rest = np.array([math.hypot(*np.abs(part)) for part in parts], complex)
        (a, b), (c, d) = (part / size if size else np.array([1, 0j]) for part, size in zip(parts, rest, strict=True))
        gate[np.ix_([0, 3], [0, 3])] = [[a, -b.conjugate()], [b, a.conjugate()]]
        gate[np.ix_([1, 2], [1, 2])] = [[d.conjugate(), c], [-c.conjugate(), d]]
    first = np.arange(len(vectors)) == 0
    kets = tuple(_basis_state(structure, first & bool(parity)) for parity in np.flatnonzero(rest))
    steps: list[Step] = [Gate(element, (j, j + 1)) for j, element in enumerate(matchgate_elements(gates))]
    return Program(np.log(rest[rest != 0]), kets, steps, True, vectors)


def is_faint(program: Program, size: float) -> bool:
    """Whether the input has qubits within ``size`` of |0> or |1>, for which ``factored`` keeps more digits.

    The matrix M of a Gaussian state holds the amplitude of flipping two qubits only to an absolute 1e-16.
    """
    sizes = np.abs([] if program.vectors is None else program.vectors)
    return bool(((sizes > 0) & (sizes < size)).any())


def after_input(program: Program, shaken: bool) -> Expansion:
    """The expansion of the gates that follow a product input, with a start of each parity to stand in for it."""
    structure = program.structure
    kets, gates = _both_parities(structure, np.zeros(structure.modes, bool)), program.steps[structure.modes - 1 :]
    return expand(program._replace(logs=np.zeros(2, complex), kets=kets, steps=gates, vectors=None), shaken)


def _both_parities(structure: Structure, bits: Bits) -> tuple[Element, ...]:
    return tuple(_basis_state(structure, bits ^ (np.arange(len(bits)) < flipped)) for flipped in (0, 1))


def factored(gates: Expander, vectors: Complex, bras: Complex) -> Iterator[tuple[Indices, Expander]]:
    """Expansions in which the small entries of the input are exact factors, each with the bras that it serves.

    Gates that conserve particles take each bra back to the part of the input with its number of them. The rounding
    of the other parts would swamp a faint one, so each number gets an input in which its own part is the largest.
    """
    if not gates(False).conserving or bras.all(axis=2).any():
        yield np.arange(len(bras)), _expander(gates, vectors, 0.0)
        return
    numbers = np.count_nonzero(bras[:, :, 1], axis=1)
    fewest, most = np.count_nonzero(vectors[:, 0] == 0), np.count_nonzero(vectors[:, 1])
    sizes, phases = logarithm(np.abs(vectors)), np.exp(1j * np.angle(vectors))
    for number in np.unique(numbers[(fewest <= numbers) & (numbers <= most)]).tolist():
        tilt = _tilt(sizes[:, 1] - sizes[:, 0], min(max(number, fewest + 0.25), most - 0.25))
        tilted = sizes + np.array([0.0, tilt])
        tops = tilted.max(axis=1, keepdims=True)
        own = _expander(gates, phases * np.exp(tilted - tops), tops.sum() - number * tilt)
        yield np.flatnonzero(numbers == number), own


def _expander(gates: Expander, vectors: Complex, log: float) -> Expander:
    return functools.cache(functools.partial(_with_input, gates, vectors, log))


def _tilt(log_ratios: Real, mean: float) -> float:
    """A t for which the qubits |0> + exp(log_ratio + t)|1> hold this mean number of particles."""
    import scipy.optimize

    return float(scipy.optimize.brentq(lambda t: (1 + np.tanh(log_ratios + t)).sum() / 2 - mean, -800, 800, xtol=1e-3))


def _with_input(expander: Expander, vectors: Complex, log: float, shaken: bool) -> Expansion:
    """The gates on exp(log) times a product of qubits. This serves only amplitudes.

    The input is the nearest basis state, with a ladder operator that each qubit may take. Their sum is one Pfaffian,
    as in ``elimination.contract``, so they form a group with one term. The odd part starts from a state with one
    bit flipped, and an operator that flips it back.
    """
    gates, modes, (empty, full) = expander(shaken), len(vectors), vectors.T
    x = np.abs(full) > np.abs(empty)
    large, small = np.where(x, full, empty), np.where(x, empty, full)
    signs = 1.0 - 2 * ((np.cumsum(x) - x) % 2)
    flips = np.flatnonzero(small)[::-1]
    places = np.concatenate([[0], flips, np.zeros(1 - len(flips) % 2, np.intp)])  # an even number of rows
    first, starts, rows = gates.starts[0], [], np.arange(len(places))
    raises, total = x[places] == (rows == 0), first.log + log + np.log(large).sum()
    for odd, ket in enumerate(_both_parities(first.element.structure, x)):
        inside, outside = np.zeros(len(rows), complex), (-1.0) ** rows
        inside[0], outside[0], inside[1 : len(flips) + 1] = odd, 1 - odd, (signs * small / large)[flips]
        columns = np.zeros((2 * modes, len(rows)), complex)
        columns[places, rows], columns[places + modes, rows] = inside / 2, np.where(raises, -0.5j, 0.5j) * inside
        starts.append(Path(total, ket, columns, Entry(-np.outer(outside, outside), raises)))
    group = Group(np.ones(1, complex), np.ones((1, len(rows)), bool), rows, -1)
    return gates._replace(starts=tuple(starts), groups=(group, *gates.groups))
