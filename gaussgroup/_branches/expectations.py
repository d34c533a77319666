"""Expectation values of Pauli strings: the branches of the ket, the string, and the branches of the bra."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from gaussgroup._branches import cones, cost, paulis, work
from gaussgroup._branches.expansion import Expansion, Group, Path, Walker, as_group, coordinates
from gaussgroup._branches.minors import RESOLUTION, Matrix, Nodes, Tree
from gaussgroup._branches.steps import Program, Strings
from gaussgroup._core import law
from gaussgroup._support.types import Complex, Indices, Real
from gaussgroup.errors import PrecisionError

_ALIGNED = 1e-13  # an axis with no more than this along Z, or across it, counts as lying in the plane, or along Z
_STRINGS_AT_ONCE = 256


class _Product(NamedTuple):
    """The product over some modes of ``weights[k, 0]`` X' + ``weights[k, 1]`` Z, with X' = cos X + sin Y.

    A turn about Z is Gaussian, so only an axis that is tilted against Z doubles the number of strings.
    """

    modes: Indices
    weights: Real
    angles: Real

    @classmethod
    def of(cls, string: Indices, rotations: Real) -> _Product:
        modes = np.flatnonzero(string)
        x, y, z = rotations[modes, string[modes] - 1].T
        weights = np.column_stack([np.hypot(x, y), z])
        return cls(modes, np.where(np.abs(weights) > _ALIGNED, weights, 0.0), np.arctan2(y, x))

    @property
    def terms(self) -> int:
        return 1 << int(self.weights.all(axis=1).sum())

    @property
    def letters(self) -> cones.Letters:
        plane, z = (self.weights != 0).T
        x = plane & (np.abs(np.cos(self.angles)) > _ALIGNED)
        y = plane & (np.abs(np.sin(self.angles)) > _ALIGNED)
        return cones.marked(self.modes[x]), cones.marked(self.modes[y]), cones.marked(self.modes[z])

    def groups(self, size: int) -> Iterator[tuple[Group, Real]]:
        """Its strings, some at a time, and the columns of their operators."""
        every = itertools.product(*(np.flatnonzero(pair).tolist() for pair in self.weights))
        angles = np.zeros(size)
        angles[self.modes] = self.angles
        while batch := list(itertools.islice(every, _STRINGS_AT_ONCE)):
            picks = np.array(batch, np.intp).reshape(len(batch), -1)
            letters = np.zeros((len(batch), size), np.intp)
            letters[:, self.modes] = np.where(picks, paulis.Z, paulis.X)
            weights = self.weights[np.arange(len(self.modes)), picks].prod(axis=1) + 0j
            group = as_group(Strings(weights, letters, "", False), -1)
            operators, columns = group.operators, np.zeros((2 * size, len(group.operators)))
            turns, each = angles[operators // 2], np.arange(len(operators))
            columns[coordinates(operators, size), each] = np.cos(turns)
            columns[coordinates(operators ^ 1, size), each] = np.where(operators % 2, -1, 1) * np.sin(turns)
            yield group, columns


class _Pairs:
    """A ``work.Problem``, whose items are the pairs of paths. Only the real parts of its sums mean anything."""

    def __init__(self, expansion: Expansion, products: list[_Product]) -> None:
        self._expansion, self._products = expansion, products
        modes, groups = expansion.modes, expansion.groups
        rows = 2 * sum(len(group.operators) for group in groups)
        each = cost.tree_seconds(2 * groups) + cost.bra_seconds(modes, rows)
        self.slots, self.items = len(products), expansion.paths * (expansion.paths + 1) // 2
        self.seconds = sum(cost.path_seconds(modes) / 2 + product.terms * each for product in products)

    def _trees(self, product: _Product) -> Iterator[tuple[Tree, tuple[int, ...], Real]]:
        groups = self._expansion.groups
        for group, columns in product.groups(self._expansion.modes):
            tree = Tree.of([*groups, group, *(each.adjoint() for each in reversed(groups))])
            yield tree, tree.parities, columns

    def nodes(self, items: range) -> Iterator[tuple[slice, Nodes, Tree]]:
        bras, kets = Walker(self._expansion), Walker(self._expansion)
        vacuum = np.tile([1, 0j], (1, self._expansion.modes, 1))
        short = [
            list(self._trees(product)) if product.terms <= _STRINGS_AT_ONCE else None for product in self._products
        ]
        known = None
        for item in items:
            row = (math.isqrt(8 * item + 1) - 1) // 2
            column = item - row * (row + 1) // 2  # at most the row: the other half of the pairs are the conjugates
            bra = bras.numbered(row)
            ket, back = bra if row == column else kets.numbered(column), bra.element.M.T
            log = bra.log.conjugate() + ket.log + math.log(1 if row == column else 2)
            parity = int(bra.element.odd != ket.element.odd)
            element = law.identity(bra.element.structure) if row == column else None
            for slot, product in enumerate(self._products):
                for tree, parities, columns in short[slot] or self._trees(product):
                    if parity not in parities:
                        continue
                    if element is None:
                        known = known if known and known[0] == row else (row, law.inverse(bra.element))
                        element = law.product(known[1], ket.element)
                    path = Path(log, element, back @ np.hstack([ket.columns, columns, bra.columns[:, ::-1]]))
                    yield slice(slot, slot + 1), Matrix(path, tree.order).nodes(vacuum, parity), tree


def of_strings(
    program: Program,
    expand: Callable[[], Expansion],
    strings: Indices,
    frames: Complex,
    limit: int,
    executor: Executor | None,
) -> Real:
    """The expectation value of each string in the normalised state after the frames."""
    unitary = program.normalised and all(step.unitary for step in program.steps)
    rotations, light, gates = paulis.rotations(frames), cones.Cones(program), cost.branching(program)
    identity = np.zeros(len(frames), np.intp)  # whose mean is the squared norm
    products = [_Product.of(string, rotations) for string in [*strings, identity]]
    by_cone: dict[tuple[int, ...], list[int]] = {}
    for index, product in enumerate(products):
        if unitary and not len(product.modes):
            continue
        cone = light.sums_inside(product.letters)
        by_cone.setdefault(cone, []).append(index)
        causes = [gates[place] for place in cone]
        count = cost.count_of(program, causes) ** 2 * product.terms
        causes += [("the observable, behind the last one-qubit gates", product.terms)] * (product.terms > 1)
        remedy = (
            "Each gate in the observable's light cone counts twice, for the bra and for the ket. Raise max_branches, "
            "or use estimate, which gives amplitudes of circuits with many weak gates"
        )
        cost.require_branches(count, limit, "this expectation value", causes, remedy)

    values, scales, moduli = np.ones(len(products)), np.zeros(len(products)), np.ones(len(products))
    for cone, indices in by_cone.items():
        sums = work.total(_Pairs(expand().within(set(cone)), [products[index] for index in indices]), executor)
        scales[indices], values[indices], moduli[indices] = sums.scale, sums.values.real, sums.moduli
    if not values[-1] > 1e6 * RESOLUTION * moduli[-1]:
        raise PrecisionError(
            "expected a state with a norm to divide by; its branches cancel to zero, or nearly. Check the weights of "
            "the sums that are not unitary"
        )
    return np.asarray(values[:-1] * np.exp(scales[:-1] - scales[-1]) / values[-1])
