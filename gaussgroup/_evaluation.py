"""The product of many local gates, without a full product for any of them.

The sign of U is that of the state U|0>, so a tracker follows the state's Z and amplitude beside the rows of T.
Gates on one or two modes are grouped into light cones. A cone of width w needs only its w x w block of Z, and
the rest of Z and T is then brought up to date by one matrix product. After each batch of gates the tracked
amplitude picks the sign of the exact root that M gives, and the next batch starts afresh from that element.
"""

from __future__ import annotations

import cmath
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from gaussgroup import _affine, _kernels, _law, _rules
from gaussgroup._charts import calmed
from gaussgroup._law import Element
from gaussgroup._linalg import add_product, complex_product, invert, log_sign, real_from_ladder, real_product
from gaussgroup._types import Bits, Complex, Indices, Real
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Structure
from gaussgroup.unitary import GaussianUnitary, require_unitary

Placed = tuple[GaussianUnitary, tuple[int, ...]]
_Step = tuple[Element, tuple[int, ...]]

_BATCH = 2**16  # gates
_BATCH_ENTRIES = 2**22  # entries of their matrices, for large gates


def placed(structure: Structure, gate: Any, modes: Any) -> Placed:
    """A gate with its checked modes."""
    kinds, needed = structure._kinds, require_unitary(gate)._element.structure._kinds
    try:
        if isinstance(modes, (set, frozenset, dict)):
            raise TypeError
        targets = tuple(map(operator.index, modes))
    except TypeError:
        if not isinstance(modes, (int, np.integer)):
            raise ValueError(
                f"expected the modes as a sequence of integers, such as (0, 1); got {modes!r}"
            ) from None
        targets = (int(modes),)
    if len(targets) != len(needed) or len(set(targets)) != len(needed):
        raise ValueError(f"expected {len(needed)} different mode(s) for {gate!r}; got {targets}")
    for mode, kind in zip(targets, needed, strict=True):
        if not 0 <= mode < len(kinds):
            raise ValueError(f"expected modes from 0 to {len(kinds) - 1} of {structure}; got {targets}")
        if kinds[mode] is not kind:
            raise ValueError(
                f"expected a mode of {kind.__name__} for {gate!r}; got mode {mode}, which belongs to the "
                f"{kinds[mode].__name__} of {structure}"
            )
    return gate, targets


def evaluate(start: Element, gates: Iterable[Placed]) -> Element:
    """Apply checked gates, the first one first, after ``start``. Only one batch of them is held at a time."""
    structure = start.structure
    results = list(_law.parts(start))
    sectors = structure._sectors
    batches: list[list[_Step]] = [[] for _ in sectors]
    room = _BATCH_ENTRIES

    def flush() -> None:
        for index, batch in enumerate(batches):
            results[index] = _advance(results[index], batch)
            batch.clear()

    for gate, modes in gates:
        if len(sectors) == 1:
            batches[0].append((gate._element, modes))
        else:
            for piece, sector in zip(_law.parts(gate._element), gate.structure._sectors, strict=True):
                own = modes[sector.modes]
                index = own[0] >= sectors[0].modes.stop
                batches[index].append((piece, tuple(mode - sectors[index].modes.start for mode in own)))
        room -= _BATCH_ENTRIES // _BATCH if len(modes) < 4 else 4 * len(modes) ** 2
        if room <= 0:
            flush()
            room = _BATCH_ENTRIES
    flush()
    return results[0] if len(results) == 1 else _law.tensor(*results)


def _advance(element: Element, steps: Sequence[_Step]) -> Element:
    if not steps:
        return element
    try:
        tracker = _Tracker(element)
        for small, run in itertools.groupby(steps, lambda step: len(step[1]) <= 2):
            if small:
                tracker.apply_small(list(run))
            else:
                for gate, modes in run:
                    tracker.apply_large(gate, modes)
        return tracker.result()
    except PrecisionError:
        pass
    # Z rounds onto the unit circle under extreme squeezing, where M may still be exact. Narrow the trouble down to
    # one gate, and let the full product answer or refuse.
    if len(steps) == 1:
        return _law.product(_law.embedded(steps[0][0], element.structure, steps[0][1]), element)
    half = len(steps) // 2
    return _advance(_advance(element, steps[:half]), steps[half:])


def _window_width(modes: int) -> int:
    """Balances O(w^2) for each gate inside a cone against O(N^2 w) for each cone of w^2 / 4 gates."""
    return max(2, modes) if modes <= 24 else 2 * round(2.2 * modes ** (1 / 3))


def _joined(arrays: Iterable[Any], dtype: type) -> Any:
    return np.frombuffer(bytearray().join(arrays), dtype)


class _Tracker:
    """An element of one statistics under construction."""

    def __init__(self, element: Element) -> None:
        (chart,) = element.charts
        self.structure, self.square = element.structure, chart.square
        self.T, self.twin = element.T.copy(), element.twin.copy()
        self.bits, self.Z = chart.bits.copy(), np.ascontiguousarray(chart.Z - self.square * chart.Z.T) / 2
        self.log_amplitude = element.log_amplitude
        # An odd gate is applied as -M, which leaves the other modes alone; the signs are put back at the end.
        self.odd_gates = 0

    def apply_small(self, steps: list[_Step]) -> None:
        gates = [gate for gate, _ in steps]
        wires = np.array(
            [[modes[0] for _, modes in steps], [modes[-1] for _, modes in steps]], np.intp
        ).T.copy()
        two = wires[:, 0] != wires[:, 1]
        sizes = np.where(two, 36, 16)
        charts = np.zeros((len(gates), 2), bool)
        charts[np.column_stack([np.ones_like(two), two])] = _joined([g.charts[0].bits for g in gates], bool)
        entries, twins = _joined([g.T for g in gates], float), _joined([g.twin for g in gates], float)
        roots = np.array([g.root for g in gates], complex)
        packed = (wires, np.cumsum(sizes) - sizes, entries, twins, charts, roots)

        count = self.structure.modes
        order, ends = _kernels.windows.schedule(wires, count, _window_width(count))
        odd = order[(charts[:, 0] != charts[:, 1])[order]]
        if len(odd):  # odd gates on different modes anticommute, and the schedule has reordered them
            self.odd_gates += len(odd)
            self._scale(log_sign(_kernels.blocks.swaps_to_sort(np.argsort(odd))))
        for run in np.split(order, ends[:-1]):
            modes, places = _kernels.windows.touched(wires, run, count)
            Z, bits = self._open(modes)
            both, log_factor = _kernels.windows.sweep(Z, bits, run, places, packed, self.square)
            self._close(modes, both[0, :-2], both[1, :-2], Z[:-1, :-1], bits[:-1], log_factor)

    def apply_large(self, gate: Element, targets: tuple[int, ...]) -> None:
        """The gate acts, by the group law, on an element whose state is the window's."""
        modes, local = np.array(targets, np.intp), gate.structure
        Z, bits = self._open(modes)
        Z, bits = Z[:-1, :-1], bits[:-1]
        try:
            triangle = scipy.linalg.cholesky(np.eye(len(Z)) + self.square * Z.conj().T @ Z)
        except (scipy.linalg.LinAlgError, ValueError):
            raise _affine.lost("the phase", 1.0, _affine.STRONG_SQUEEZING) from None
        A_bar = invert(np.ascontiguousarray(triangle, dtype=complex))[0]
        M = real_from_ladder(A_bar.conj(), Z @ A_bar)
        M[: len(Z)][bits] *= -1
        before = _law.lift(local, M * (-1) ** np.count_nonzero(bits), bits=bits)
        after = _law.product(gate, before)
        T, twin = gate.T.copy(), _affine.jitter(gate.twin)
        if gate.odd:
            self.odd_gates += 1
            T[:-2, :-2] *= -1
            twin[:-2, :-2] *= -1
        (chart,) = after.charts
        Z = (chart.Z - self.square * chart.Z.T) / 2
        self._close(modes, T, twin, Z, chart.bits, after.log_amplitude - before.log_amplitude)

    def _scale(self, log_factor: complex) -> None:
        if not cmath.isfinite(log_factor):
            raise _affine.lost("the phase", 1.0, _affine.STRONG_SQUEEZING)
        self.log_amplitude += log_factor

    def _open(self, modes: Indices) -> tuple[Complex, Bits]:
        """The window's state, with one idle mode appended."""
        self._scale(calmed(self.Z, self.bits, modes, _rules.CHART_LIMIT, self.square))
        return _kernels.windows.excerpt(self.Z, self.bits, modes)

    def _close(
        self, modes: Indices, T: Real, twin: Real, Z: Complex, bits: Bits, log_factor: complex
    ) -> None:
        """Take in a window's affine matrices, and the state and factor that they led to within it."""
        blocks = _kernels.blocks
        A_bar, B = blocks.ladder_blocks(T[:-2, :-2], bits, self.bits[modes], 1.0)
        swaps = blocks.swaps_to_front(self.bits, modes)
        self.bits[modes] = bits
        self._scale(log_factor + log_sign(swaps + blocks.swaps_to_front(self.bits, modes)))

        # Z -> (A Z + B)(conj(A) + conj(B) Z)^-1, as in the kernel for two modes.
        old = self.Z[modes]
        leaving = complex_product(B.conj(), old)
        new = complex_product(invert(A_bar + leaving[:, modes])[0].T, old)
        if B.any():
            add_product(self.Z, self.square, new, leaving)
        _kernels.windows.insert(self.Z, modes, new, np.ascontiguousarray(Z), self.square)

        count = self.structure.modes
        rows = np.concatenate([modes, modes + count, (2 * count, 2 * count + 1)])
        self.T[rows] = real_product(T, self.T[rows])
        self.twin[rows] = real_product(twin, _affine.jitter(self.twin[rows]))
        if abs(self.T[-1, -2]) > math.pi:
            _kernels.rounding.wrap(self.T, self.twin)

    def result(self) -> Element:
        if self.odd_gates % 2:
            self.T[:-2, :-2] *= -1
            self.twin[:-2, :-2] *= -1
        gap = _affine.settle(self.structure, self.T, self.twin)
        self._open(np.arange(self.structure.modes))
        charts = _law.charts_at(self.structure, self.T, self.bits)
        return _law.snapped(self.structure, self.T, self.twin, charts, self.log_amplitude, gap)
