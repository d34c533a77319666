"""The two-qubit blocks that are not Gaussian and wait for their mirror images, as in a ladder of cx."""

from __future__ import annotations

import heapq
import itertools

import attrs

from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._qubits.blocks import Sources
from gaussgroup_backends._qubits.program import Matrix, PauliSum

# A ladder stays far below these. A circuit that is not Gaussian soon passes one, which ends the search.
MAX_RUNGS = 256
MAX_GROWTH = 256


class TangledError(Exception):
    """An operator has spread too far for the waiting blocks to be a ladder."""


@attrs.frozen(eq=False)
class Rung:
    """A waiting block. ``below`` has the one before it on each of its two modes."""

    number: int
    matrix: Matrix
    table: paulis.Transfer
    below: dict[int, Rung | None]
    sources: Sources


class Ladder:
    """A circuit R of waiting blocks, which grows and shrinks at its end."""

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
        for mode, earlier in rung.below.items():
            if earlier is None:
                del self.top[mode]
            else:
                self.top[mode] = earlier
        return self.rungs.pop(rung.number)

    def pull_back(self, terms: PauliSum, most: int) -> PauliSum:
        """R^dag H R, through the light cone of H only, in at most ``most`` terms."""
        seen = {self.top[mode].number for mode in _support(terms) if mode in self.top}
        latest_first = sorted(-number for number in seen)
        work = 0
        while latest_first:
            rung = self.rungs[-heapq.heappop(latest_first)]
            terms = paulis.pull_back(terms, rung.table, list(rung.below), self._atol)
            work += len(terms)
            if len(terms) > most or work > 16 * most or len(seen) > self._deepest:
                raise TangledError
            support = _support(terms)
            for mode, earlier in rung.below.items():
                if earlier is not None and mode in support and earlier.number not in seen:
                    seen.add(earlier.number)
                    heapq.heappush(latest_first, -earlier.number)
        return terms


def _support(terms: PauliSum) -> set[int]:
    return {mode for string in terms for mode, _ in string}
