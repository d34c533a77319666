"""Exact samples: by rejection up to some gate, and gate by gate from there on, after Bravyi, Gosset and Liu."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from gaussgroup._branches import amplitudes, cones, cost, paulis
from gaussgroup._branches.expansion import Expansion, Path, Walker, by_pattern, coordinates, expand, groups_of
from gaussgroup._branches.steps import Gate, Program, Step, Strings
from gaussgroup._support.progress import progress
from gaussgroup._support.types import Bits, Complex, Indices, Real
from gaussgroup.errors import PrecisionError

_BATCH_ENTRIES = 2**21
_HOPELESS = 1e-7  # a squared norm this far below that of a single term is not waited for


def sample(
    program: Program,
    whole: Callable[[], Expansion],
    frames: Complex,
    shots: int,
    rng: np.random.Generator,
    executor: Executor | None,
) -> Indices:
    """One row for each shot, with one bit for each mode."""
    flips = [_flips(step) for step in program.steps]
    cut = cheapest_cut(program, flips, frames, shots)
    if cut is None:
        return _by_rejection(whole(), frames, shots, rng, executor)
    plain = np.tile(np.eye(2, dtype=complex), (len(frames), 1, 1))
    bits = _by_rejection(expand(program._replace(steps=program.steps[:cut])), plain, shots, rng, executor)
    for place in progress(range(cut, len(flips)), "gates", len(flips) - cut):
        if flips[place]:
            so_far = expand(program._replace(steps=program.steps[: place + 1]))
            bits = _redrawn(so_far, plain, bits, flips[place], rng, executor)
    for mode in progress(range(len(frames)), "last one-qubit gates", len(frames)):
        plain[mode] = frames[mode]
        if frames[mode, 0, 1]:
            bits = _redrawn(whole(), plain, bits, [1 << mode], rng, executor)
    return bits


def _flips(step: Step) -> list[int]:
    """Independent sets of bits, as integers, whose combinations hold all that the step can change."""
    if isinstance(step, Strings):
        basis: list[int] = []
        for string in step.letters:
            x, y, _ = cones.letters_of_strings(string[None])
            flip = x | y
            for known in basis:
                flip = min(flip, flip ^ known)
            basis += [flip] if flip else []
        return basis
    if not any(cones.letters_of(step)[:2]):
        return []
    if isinstance(step, Gate) and not step.element.odd:
        return [1 << step.modes[0] | 1 << mode for mode in step.modes[1:]]
    return [1 << mode for mode in step.modes]


def _tries(sizes: Real) -> float:
    """The factor by which a sum with weights of these sizes raises the tries of rejection."""
    shares = sizes / sizes.max()
    return float(shares.sum() ** 2 / (shares @ shares))


def cheapest_cut(program: Program, flips: list[list[int]], frames: Complex, shots: int) -> int | None:
    """How many steps to leave to rejection; None for all of them and the frames too.

    Rejection takes (sum |w|)^2 tries for each shot. Gate by gate takes amplitudes for each gate that changes bits.
    """
    modes, groups = len(frames), groups_of(program)
    strings, paths, leaves, rows = 2.0 ** min(modes, 100), float(len(program.kets)), 1.0, 0
    tries = _tries(np.exp(program.logs.real - program.logs.real.max()))

    def amplitude_seconds(count: float) -> float:
        each = cost.bra_seconds(modes, rows) + leaves * 2e-7
        return paths * (cost.path_seconds(modes) + min(count, strings) * each) + 1e-6 * count

    def rejection_seconds() -> float:
        draws = shots * tries
        batches = max(1.0, draws * (modes + rows) / _BATCH_ENTRIES)
        return batches * amplitude_seconds(draws / batches) + draws * (2e-6 + 1e-9 * modes**2 * (modes + rows))

    best, cut = rejection_seconds(), 0  # the least cost of samples of the steps so far
    for place, step in enumerate(program.steps):
        if not isinstance(step, Gate):
            sizes = np.abs(step.weights)
            tries = min(tries * _tries(sizes), 1e100)
            if place in groups:
                leaves, rows = leaves * len(sizes), rows + len(groups[place].operators)
            else:
                paths *= len(sizes)
        if flips[place]:
            best += 2e-3 + 1e-5 * place + amplitude_seconds(shots * 2.0 ** min(len(flips[place]), 200))
        if not step.unitary or rejection_seconds() <= best:
            best, cut = rejection_seconds(), place + 1
    best += np.count_nonzero(frames[:, 0, 1]) * amplitude_seconds(2 * shots)
    return None if rejection_seconds() <= best else cut


def _distinct(rows: Indices) -> tuple[Indices, Indices]:
    """The different rows of bits, and for each row its place among them."""
    packed = np.ascontiguousarray(np.packbits(rows.astype(bool), axis=1))
    _, first, places = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return rows[first], places


def _redrawn(
    expansion: Expansion,
    frames: Complex,
    bits: Indices,
    flips: list[int],
    rng: np.random.Generator,
    executor: Executor | None,
) -> Indices:
    """Samples after a unitary gate from those before it, which leaves the total chance of each coset unchanged."""
    basis = np.array([[flip >> mode & 1 for mode in range(len(frames))] for flip in flips])
    changes = (np.array(list(itertools.product((0, 1), repeat=len(flips)))) @ basis % 2).astype(np.uint8)
    starts, origins = _distinct(bits.astype(np.uint8))
    strings, places = _distinct((starts[:, None] ^ changes).reshape(-1, len(frames)))
    logs = amplitudes.sums(expansion, frames, strings, executor, False).logs.real[places].reshape(len(starts), -1)
    picked = (2 * logs[origins] + rng.gumbel(size=(len(bits), len(changes)))).argmax(axis=1)
    return np.asarray(bits ^ changes[picked])


def _by_rejection(
    expansion: Expansion, frames: Complex, shots: int, rng: np.random.Generator, executor: Executor | None
) -> Indices:
    """Draw a branch by its |w| and a string from it. Accept with the chance |sum w a|^2 / (sum |w| sum |w| |a|^2)."""
    factors = [np.array([start.log.real for start in expansion.starts]), *(logs.real for logs in expansion.log_weights)]
    totals = [float(np.logaddexp.reduce(logs)) for logs in factors]
    chances = [np.exp(logs - total) for logs, total in zip(factors, totals, strict=True)]
    expected = rate = math.prod(float(each @ each) for each in chances)  # exact if the gates are unitary
    most = max(1, _BATCH_ENTRIES // (len(frames) + 4 * len(factors)))
    result, done, tried, mass = np.empty((shots, len(frames)), np.intp), 0, 0, 0.0
    for shot in progress(range(shots), "shots", shots):
        while done <= shot:
            count = math.ceil(min((shots - done) / max(rate, 1e-100), most))
            digits = np.column_stack([rng.choice(len(each), count, p=each) for each in chances])
            bits = _proposals(expansion, frames, digits, rng)
            if any(len(each) > 1 for each in chances):
                strings, places = _distinct(bits)
                sums = amplitudes.sums(expansion, frames, strings, executor, False)
                acceptance = np.exp(2 * sums.logs.real - np.maximum(sums.log_squares, -1e300) - sum(totals))[places]
                bits = bits[rng.random(count) < acceptance]
                tried, mass = tried + count, mass + float(acceptance.sum())
                rate = (mass + expected) / (tried + 1)
                if rate < _HOPELESS * expected or (tried * expected > 1e4 and mass < _HOPELESS * expected * tried):
                    raise PrecisionError(
                        "expected a state with a norm to sample from; its branches cancel to zero, or nearly. Check "
                        "the weights of the sums that are not unitary"
                    )
            bits = bits[: shots - done]
            result[done : done + len(bits)] = bits
            done += len(bits)
    return result


def _proposals(expansion: Expansion, frames: Complex, digits: Indices, rng: np.random.Generator) -> Indices:
    """One string from each branch. A row of ``digits`` holds its start, and its term of each choice and group."""
    cut, count = len(expansion.radices), len(digits)
    applied = expansion.applied(digits[:, cut:])
    bits, walker, rotations = np.empty((count, len(frames)), np.intp), Walker(expansion), paulis.rotations(frames)
    for pattern, members in by_pattern(digits[:, :cut]):
        chances = rng.random((len(members), len(frames)))
        bits[members] = _measured(walker.path(pattern), applied[members], rotations, chances)
    return bits


def _measured(path: Path, applied: Bits, rotations: Real, chances: Real) -> Bits:
    """One string from each branch of a path, for uniform random ``chances``. Row 0 is for the kernel's helper."""
    from gaussgroup._numerics.kernels.measuring import measure

    modes = len(rotations)
    order = coordinates(np.arange(2 * modes), modes)
    M = np.pad(path.element.M[order], ((1, 0), (0, 0)))
    half = M[:, :modes] @ M[:, modes:].T
    operators = np.ascontiguousarray(np.pad(path.columns[order], ((1, 0), (0, 0))).T)
    return measure(half - half.T, operators, np.ascontiguousarray(applied), rotations, chances)
