"""The product of many local gates, without a full product for any of them.

The sign of U is that of the state U|0>, so a tracker follows the state's Z and amplitude beside the rows of T.
Gates on one or two modes are grouped into light cones. A cone of width w needs only its w x w block of Z, and
the rest of Z is then brought up to date by one matrix product. After each batch of gates the tracked
amplitude picks the sign of the exact root that M gives, and the next batch starts afresh from that element.
"""

from __future__ import annotations

import cmath
import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.linalg

from gaussgroup._core import affine, law, rules
from gaussgroup._core.closed_forms import ClosedForm
from gaussgroup._core.law import Element
from gaussgroup._core.packing import Packed, Placed, runs
from gaussgroup._core.words import Word, by_sector
from gaussgroup._numerics import kernels
from gaussgroup._numerics.linalg import (
    Factorised,
    aligned,
    aligned_zeros,
    complex_product,
    log_sign,
    real_from_ladder,
    real_product,
)
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real
from gaussgroup.errors import PrecisionError

Stacked = tuple[ClosedForm, tuple[Array, ...], Indices]
"""Gates of one closed form that follow each other: their parameters and their modes, with a row for each."""

_BATCH_ENTRIES = 2**22  # matrix entries in one batch of gates, a small gate counting as 64


def evaluate(start: Element, gates: Iterable[Placed | Stacked]) -> Element:
    """Apply checked gates, the first one first, after ``start``. Only one batch of them is held at a time."""
    return _in_turn(start, iter(functools.partial(_next_batch, iter(gates)), None))


def evaluate_word(start: Element, word: Word[Element]) -> Element:
    """The same for gates that are all at hand."""
    return _in_turn(start, [word])


def batches(word: Word[Element]) -> list[Word[Element]]:
    """The word in pieces that are short enough to be packed."""
    length = _BATCH_ENTRIES // 64
    if len(word) <= length:
        return [word]
    return [word.between(start, min(start + length, len(word))) for start in range(0, len(word), length)]


def _in_turn(start: Element, words: Iterable[Word[Element]]) -> Element:
    results = law.parts(start)
    for word in words:
        for batch in batches(word):
            shares = by_sector(start.structure, batch)
            results = tuple(_advance(result, share) for result, (share, _) in zip(results, shares, strict=True))
            del batch, shares
        del word  # before the next one is made
    return results[0] if len(results) == 1 else law.tensor(*results)


def _next_batch(remaining: Iterator[Placed | Stacked]) -> Word[Element] | None:
    word: Word[Element] = Word()
    room = _BATCH_ENTRIES
    for entry in remaining:
        if len(entry) == 2:
            gate, modes = entry
            word.gates.append(gate)
            word.targets.append(modes)
            room -= 64 if len(modes) < 4 else 4 * len(modes) ** 2
        else:
            word.add_stack(*entry)
            room -= 64 * len(entry[2])
        if room <= 0:
            break
    return word if len(word) else None


def _advance(element: Element, word: Word[Element]) -> Element:
    if not len(word):
        return element
    try:
        tracker = _Tracker(element)
        for _, run in runs(word):
            if isinstance(run, Packed):
                tracker.apply_small(run)
            else:
                tracker.apply_large(*run)
        return tracker.result()
    except PrecisionError:
        pass
    # Z rounds onto the unit circle under extreme squeezing, where M may still be exact. Narrow the trouble down to
    # one gate, and let the full product answer or refuse.
    if len(word) == 1:
        gate, modes = _only_gate(word)
        return law.product(law.embedded(gate, element.structure, modes), element)
    half = len(word) // 2
    return _advance(_advance(element, word.between(0, half)), word.between(half, len(word)))


def _only_gate(word: Word[Element]) -> Placed:
    if word.gates:
        return word.gates[0], word.targets[0]
    ((form, params, modes, _),) = word.stacks
    return form.elements(*params)[0], tuple(modes[0].tolist())


def _window_width(modes: int) -> int:
    """Balances O(w^2) for each gate inside a cone against O(N^2 w) for each cone of w^2 / 4 gates."""
    return max(2, modes) if modes <= 24 else 4 * round(0.6 * modes**0.5) - 1


class _Tracker:
    """An element of one statistics under construction. Of Z, only the upper triangle counts."""

    def __init__(self, element: Element) -> None:
        (chart,) = element.charts
        self.structure, self.square = element.structure, chart.square
        spare = -len(element.T) % 8  # so that every row starts on a cache line
        self.T, self.twin = aligned(element.T, spare), aligned(element.twin, spare)
        self.bits, self.Z = chart.bits.copy(), aligned(chart.Z)
        self.log_amplitude = element.log_amplitude
        self.room: Complex = np.empty((0, len(self.Z)), complex)
        # An odd gate is applied as -M, which leaves the other modes alone; the signs are put back at the end.
        self.odd_gates = 0

    def apply_small(self, packed: Packed) -> None:
        wires, bits, count, gates = packed.wires, packed.bits, self.structure.modes, packed.arrays
        order, ends = kernels.windows.schedule(wires, count, _window_width(count))
        odd = order[(bits[:, 0] != bits[:, 1])[order]]
        if len(odd):  # odd gates on different modes anticommute, and the schedule has reordered them
            self.odd_gates += len(odd)
            self._scale(log_sign(kernels.blocks.swaps_to_sort(np.argsort(odd))))
        every, uses, noise = np.arange(count), np.zeros(count, np.intp), kernels.rounding.NOISE
        changes, twin_changes = np.empty((2, len(order)))
        for start, end in itertools.pairwise([0, *ends.tolist()]):
            run = order[start:end]
            modes, places, T = kernels.windows.touched(wires, run, count)
            kernels.rows.multiply(T, run, places, gates, 0.0, uses)  # and T and its twin while the gates are in cache
            changes[start:end] = kernels.rows.multiply(self.T, run, every, gates, 0.0, uses)
            twin_changes[start:end] = kernels.rows.multiply(self.twin, run, every, gates, noise, uses)
            rows, Z, bits = self._open(modes)
            log_factor = kernels.windows.sweep(Z, bits, run, places, gates, self.square)
            self._close(modes, rows, T, Z, bits[: len(modes)], log_factor)

        angle = 2 * count + 1, 2 * count
        with np.errstate(invalid="ignore", over="ignore"):  # an overflow is refused at the end
            gap = self.twin[angle] - self.T[angle] + (twin_changes - changes).sum()
            self.T[angle] = kernels.rows.turned(self.T[angle], changes)
            self.twin[angle] = self.T[angle] + gap

    def apply_large(self, gate: Element, targets: tuple[int, ...]) -> None:
        """The gate acts, by the group law, on an element whose state is the window's."""
        modes, local, count = np.array(targets, np.intp), gate.structure, self.structure.modes
        rows, Z, bits = self._open(modes)
        Z, bits = Z[: len(modes), : len(modes)], bits[: len(modes)]
        try:
            triangle = scipy.linalg.cholesky(np.eye(len(Z)) + self.square * Z.conj().T @ Z)
        except (scipy.linalg.LinAlgError, ValueError):
            raise affine.lost("the phase", 1.0, affine.STRONG_SQUEEZING) from None
        A_bar = Factorised(np.ascontiguousarray(triangle, dtype=complex)).inverse
        M = real_from_ladder(A_bar.conj(), Z @ A_bar)
        M[: len(Z)][bits] *= -1
        before = law.lift(local, M, bits=bits)
        after = law.product(gate, before)
        T, twin = gate.T.copy(), affine.jitter(gate.twin)
        if gate.odd:
            self.odd_gates += 1
            T[:-2, :-2] *= -1
            twin[:-2, :-2] *= -1
        (chart,) = after.charts
        self._close(modes, rows, T, chart.Z, chart.bits, after.log_amplitude - before.log_amplitude)

        own = np.concatenate([modes, modes + count, (2 * count, 2 * count + 1)]), slice(2 * count + 2)
        new, new_twin = real_product(T, self.T[own]), real_product(twin, affine.jitter(self.twin[own]))
        kernels.rounding.wrap(new, new_twin)
        self.T[own], self.twin[own] = new, new_twin

    def _scale(self, log_factor: complex) -> None:
        if not cmath.isfinite(log_factor):
            raise affine.lost("the phase", 1.0, affine.STRONG_SQUEEZING)
        self.log_amplitude += log_factor

    def _calm(self, modes: Indices) -> None:
        self._scale(kernels.moves.calm(self.Z, self.bits, modes, rules.CHART_LIMIT, self.square))

    def _open(self, modes: Indices) -> tuple[Complex, Complex, Bits]:
        """The window's rows of Z, and its state with idle modes appended."""
        found = kernels.windows.excerpt(self.Z, self.bits, modes, self.square)
        if kernels.blocks.largest_square(found[0]) > rules.CHART_LIMIT**2:
            self._calm(modes)
            found = kernels.windows.excerpt(self.Z, self.bits, modes, self.square)
        return found

    def _close(self, modes: Indices, old: Complex, T: Real, Z: Complex, bits: Bits, log_factor: complex) -> None:
        """Take in a window's affine matrix, and the state and factor that it led to from the rows ``old``."""
        blocks = kernels.blocks
        A_bar, B = blocks.ladder_blocks(T[:-2, :-2], bits, self.bits[modes], 1.0)
        swaps = blocks.swaps_to_front(self.bits, modes)
        self.bits[modes] = bits
        self._scale(log_factor + log_sign(swaps + blocks.swaps_to_front(self.bits, modes)))

        # Z -> (A Z + B)(conj(A) + conj(B) Z)^-1, as in the kernel for two modes.
        leaving = old[:0]
        if np.count_nonzero(B):
            leaving = complex_product(B.conj(), old)
            A_bar += leaving.take(modes, 1)
        new = complex_product(Factorised(A_bar).inverse.T, old)
        needed = 3 * (len(leaving) + len(leaving) % 2)
        if needed > len(self.room):
            self.room = aligned_zeros(needed, len(self.Z) // 4 * 4 + 4, complex)
        kernels.windows.insert(self.Z, modes, new, leaving, Z, self.square, self.room[:needed])

    def result(self) -> Element:
        T, twin = (matrix[:, : len(matrix)].copy() for matrix in (self.T, self.twin))
        if self.odd_gates % 2:
            T[:-2, :-2] *= -1
            twin[:-2, :-2] *= -1
        gap = affine.settle(self.structure, T, twin)
        self._calm(np.arange(self.structure.modes))
        charts = law.charts_at(self.structure, T, self.bits)
        return law.snapped(self.structure, T, twin, charts, self.log_amplitude, gap)
