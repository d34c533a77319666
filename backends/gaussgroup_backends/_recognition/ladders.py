"""The two-qubit blocks that are not Gaussian and wait for their mirror images, as in a ladder of cx."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Mapping

import attrs

from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._qubits.program import IDENTITY, Matrix, PauliSum
from gaussgroup_backends._recognition.blocks import Sources
from gaussgroup_backends._recognition.kernels import times_locals

# A ladder stays far below these. A circuit that is not Gaussian soon passes one, which ends the search.
MAX_RUNGS = 256
MAX_GROWTH = 256


class TangledError(Exception):
    """An operator has spread too far for the waiting blocks to be a ladder."""


@attrs.define(eq=False)
class Rung:
    """A waiting block. ``below`` maps its two modes, the lower first, to the block before it on each."""

    number: int
    matrix: Matrix
    table: paulis.Transfer
    below: dict[int, Rung | None]
    sources: Sources


class Ladder:
    """A circuit R of waiting blocks. ``top`` has the last one on each mode that has any."""

    def __init__(self, modes: int, atol: float) -> None:
        self._deepest = min(MAX_RUNGS, 4 * modes + 8)
        self._atol = atol
        self._numbers = itertools.count()
        self.rungs: dict[int, Rung] = {}
        self.top: dict[int, Rung] = {}

    def push(self, matrix: Matrix, a: int, b: int, sources: Sources) -> None:
        below = {a: self.top.get(a), b: self.top.get(b)}
        rung = Rung(next(self._numbers), matrix, paulis.transfer(matrix, self._atol), below, sources)
        self.rungs[rung.number] = self.top[a] = self.top[b] = rung

    def pop(self, a: int, b: int) -> Rung | None:
        """Remove and return the last block on modes a and b, if it is the same one."""
        rung = self.top.get(a)
        if rung is None or rung is not self.top.get(b):
            return None
        self.dissolve(rung, {a: IDENTITY, b: IDENTITY})
        return rung

    def find(self, a: int, b: int) -> Rung | None:
        """The last block on both of the modes a and b, whatever has followed it."""
        rung = self.top.get(a)
        while rung is not None and b not in rung.below:
            rung = rung.below[a]
        return rung

    def dissolve(self, rung: Rung, gates: dict[int, Matrix]) -> dict[int, Matrix]:
        """Replace a block by a one-qubit gate on each mode. Returns what no later block could take in."""
        del self.rungs[rung.number]
        left = dict(gates)
        for mode, earlier in rung.below.items():
            later: Rung | None = self.top[mode]
            if later is rung:
                if earlier is None:
                    del self.top[mode]
                else:
                    self.top[mode] = earlier
                continue
            while later is not None and later.below[mode] is not rung:
                later = later.below[mode]
            assert later is not None
            later.below[mode] = earlier
            later.matrix = times_locals(later.matrix, *(gates[m] if m == mode else IDENTITY for m in later.below))
            later.table = paulis.transfer(later.matrix, self._atol)
            left[mode] = IDENTITY
        return left

    def pull_back(self, terms: PauliSum, *, before: Rung | None = None, after: Rung | None = None) -> PauliSum:
        """R^dag H R, through the light cone of H only; or with the part of R before or after a block."""
        most, work = MAX_GROWTH + 16 * len(terms), 0
        seen: set[int] = set()
        latest_first: list[int] = []
        reached: Mapping[int, Rung | None] = self.top if before is None else before.below
        while True:
            for mode in paulis.support(terms):
                rung = reached.get(mode)
                if rung is not None and rung.number not in seen and (after is None or rung.number > after.number):
                    seen.add(rung.number)
                    heapq.heappush(latest_first, -rung.number)
            if not latest_first:
                return terms
            rung = self.rungs[-heapq.heappop(latest_first)]
            terms = paulis.pull_back(terms, rung.table, list(rung.below), self._atol)
            reached = rung.below
            work += len(terms)
            if len(terms) > most or work > 16 * most or len(seen) > self._deepest:
                raise TangledError
