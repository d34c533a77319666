"""Amplitudes of bit strings, each bit read through its own one-qubit frame."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from gaussgroup._branches import cost, shaking, work
from gaussgroup._branches.expansion import Expander, Expansion, Walker
from gaussgroup._branches.minors import Matrix, Nodes, Sums, Tree, logarithm
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real

_BLOCK_ENTRIES = 2**19
_SUSPECT = 1e-7  # an amplitude that is only rounding lies far below this
_MARGIN = 100.0  # one draw may change little. It exceeds the gain, so a sum that is shaken to zero has no digit.


def bras_of(frames: Complex, bits: Array) -> Complex:
    """For each string and mode, the row of the mode's frame that its bit picks."""
    return np.asarray(frames[np.arange(len(frames)), bits])


class _Amplitudes:
    """A ``work.Problem``, whose items are the paths for each block of strings."""

    def __init__(self, expansion: Expansion, frames: Complex, bits: Indices) -> None:
        self._expansion, self._frames, self._bits = expansion, frames, bits.astype(np.uint8)
        self._tree = Tree.of(expansion.groups)
        modes, rows = expansion.modes, len(self._tree.order)
        each = cost.bra_seconds(modes, rows) + cost.tree_seconds(expansion.groups)
        worthwhile = max(work.TASK_SECONDS, 2 * cost.path_seconds(modes)) / each
        self._block = max(1, int(min(worthwhile, _BLOCK_ENTRIES / (rows**2 + modes), len(bits))))
        self.slots, self.items = len(bits), expansion.paths * math.ceil(len(bits) / self._block)
        self.seconds = cost.path_seconds(modes) + self._block * each

    def nodes(self, items: range) -> Iterator[tuple[slice, Nodes, Tree]]:
        walker, tree, parities = Walker(self._expansion), self._tree, self._tree.parities
        blocks, known = self.items // self._expansion.paths, None
        for item in items:
            number, block = divmod(item, blocks)
            if known is None or known[0] != number:
                known = number, Matrix(walker.numbered(number), tree.order, self._expansion.conserving)
            slots = slice(block * self._block, (block + 1) * self._block)
            bras = bras_of(self._frames, self._bits[slots])
            for parity in parities:
                yield slots, known[1].nodes(bras, parity), tree


def sums(
    expansion: Expansion, frames: Complex, bits: Indices, executor: Executor | None, show: bool | None = None
) -> Sums:
    """The sums over all branches for each row of bits."""
    return work.total(_Amplitudes(expansion, frames, bits), executor, show)


def lost(expander: Expander, frames: Complex, bits: Indices, found: Sums, executor: Executor | None) -> Bits:
    """Which of the sums have no digit left.

    Terms can also cancel inside a branch, which the sum of the moduli does not show. So a small sum is computed
    again with other rounding errors.
    """
    result, logs = found.cancelled, found.logs
    again = ~result & (logs.real < math.log(_SUSPECT) + expander(False).log_norm)
    if again.any():
        shaken = sums(expander(True), shaking.frames(frames), bits[again], executor)
        result[again] = log_rounding(logs[again], shaken.logs) > logs.real[again]
    return result


def log_rounding(logs: Complex, shaken_logs: Complex) -> Real:
    """The log of a generous bound on the rounding of some sums, from the same sums with shaken paths and frames."""
    scale = np.maximum(np.maximum(logs.real, shaken_logs.real), -1e300)
    change = np.abs(np.exp(logs - scale) - np.exp(shaken_logs - scale))
    return np.asarray(scale + logarithm(_MARGIN * change / shaking.GAIN))
