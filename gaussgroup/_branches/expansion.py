"""A program as a sum of paths. A path is one Gaussian state, and Majorana operators that its branches may apply.

A gate that is a sum enters in one of two ways. As a *group*, its Majorana operators are carried to the end of the
circuit, and each of its terms takes some of them. As a *choice*, each of its terms starts a path of its own. Groups
are far cheaper, but they need the Gaussian gates after them to be the same for every term.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gaussgroup._branches import paulis, shaking
from gaussgroup._branches.steps import Elements, Gate, Program, Step, Strings, with_exact_zeros
from gaussgroup._core import closed_forms, law
from gaussgroup._core.evaluation import evaluate
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import EPS
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real
from gaussgroup.structures import Structure

_WIDEST_GROUP = 48  # beyond this, a product of elements is as quick, and needs less memory


class Group(NamedTuple):
    """Term t is ``weights[t]`` times the Majorana ``operators`` that ``masks[t]`` marks, of which the first acts first.

    Operator 2j is sqrt(2) q_j and operator 2j + 1 is sqrt(2) p_j. ``step`` is the gate's place in the program.
    """

    weights: Complex
    masks: Bits
    operators: Indices
    step: int

    @property
    def quartet(self) -> bool:
        """Whether it takes four operators or none, like a controlled phase."""
        return self.masks.shape == (2, 4) and bool(self.masks[1].all() and not self.masks[0].any())

    def adjoint(self) -> Group:
        return Group(self.weights.conj(), self.masks[:, ::-1], self.operators[::-1], self.step)


class Choice(NamedTuple):
    """Term t is exp(``logs[t]``) times ``elements[t]``, where None is the identity."""

    logs: Complex
    elements: tuple[Element | None, ...]
    step: int


class Entry(NamedTuple):
    """A matrix to add to the contractions of a path's first operators, and which of those are creation operators."""

    matrix: Real
    raises: Bits


class Path(NamedTuple):
    """exp(log) ``element`` |0>. Each column is the w of one operator sqrt(2) w.xi of the groups, in order of time."""

    log: complex
    element: Element
    columns: Array
    entry: Entry | None = None

    def then(self, element: Element | None, columns: Real | None = None, log: complex = 0j, *, shaken: bool) -> Path:
        own, carried = self.element, self.columns
        if element is not None:
            own, carried = law.product(element, own), shaking.matrix(element, _noise(shaken)) @ carried
        return Path(self.log + log, own, carried if columns is None else np.hstack([carried, columns]), self.entry)

    def shaken(self) -> Path:
        rng = np.random.default_rng(0)
        return self._replace(element=shaking.element(self.element, rng), columns=shaking.numbers(self.columns, rng))


def _noise(shaken: bool) -> np.random.Generator | None:
    return np.random.default_rng(2) if shaken else None


Stretch = dict[bool, tuple[Element | None, Real]]
"""For states that enter even or odd: the product of the gates between two choices, and their groups' columns."""


class Expansion(NamedTuple):
    """A path takes one of the ``starts``, and then in turn a stretch and one term of a choice."""

    starts: tuple[Path, ...]
    stretches: tuple[Stretch, ...]
    choices: tuple[Choice, ...]
    groups: tuple[Group, ...]
    conserving: bool  # every path has a definite number of particles, and every group is a product of Z
    shaken: bool  # its paths have other rounding errors, from every gate that their operators have passed

    @property
    def modes(self) -> int:
        return self.starts[0].element.structure.modes

    @property
    def radices(self) -> list[int]:
        return [len(self.starts), *(len(choice.logs) for choice in self.choices)]

    @property
    def paths(self) -> int:
        return math.prod(self.radices)

    @property
    def log_norm(self) -> float:
        """A rough log of the state's norm, unless terms cancel."""
        return float(np.logaddexp.reduce([start.log.real for start in self.starts]))

    @property
    def log_weights(self) -> list[Complex]:
        """The logs of the terms' weights: of each choice, and then of each group."""
        return [*(choice.logs for choice in self.choices), *(np.log(group.weights) for group in self.groups)]

    def applied(self, terms: Indices) -> Bits:
        """Which operators each branch applies, if ``terms[b, g]`` is the term that branch b takes of group g."""
        masks = [group.masks[column] for group, column in zip(self.groups, terms.T, strict=True)]
        return np.hstack([np.zeros((len(terms), 0), bool), *masks])

    def within(self, steps: Collection[int]) -> Expansion:
        """The expansion with the identity in place of every sum but those at these places in the program."""
        kept = [group.step in steps for group in self.groups]
        wanted = np.repeat(np.array(kept, bool), [len(group.operators) for group in self.groups])
        stretches = []
        for stretch in self.stretches:
            own, wanted = np.split(wanted, [next(iter(stretch.values()))[1].shape[1]])
            stretches.append({odd: (element, columns[:, own]) for odd, (element, columns) in stretch.items()})
        choices = [c if c.step in steps else Choice(np.zeros(1, complex), (None,), c.step) for c in self.choices]
        groups = [group for group in self.groups if group.step in steps]
        return self._replace(stretches=tuple(stretches), choices=tuple(choices), groups=tuple(groups))


Expander = Callable[[bool], Expansion]
"""Gives one state's expansion, shaken or not. The shaken one is seldom needed."""


class Walker:
    """Makes the paths of an expansion, and reuses what each shares with the one before."""

    def __init__(self, expansion: Expansion) -> None:
        self._expansion = expansion
        self._trail: list[tuple[int, Path]] = []

    def numbered(self, number: int) -> Path:
        digits = []
        for radix in reversed(self._expansion.radices):
            number, digit = divmod(number, radix)
            digits.append(digit)
        return self.path(digits[::-1])

    def path(self, digits: Sequence[int]) -> Path:
        """The path with this start, and these terms of the choices."""
        expansion, trail, shaken = self._expansion, self._trail, self._expansion.shaken
        for level, digit in enumerate(digits):
            if level < len(trail) and trail[level][0] == digit:
                continue
            del trail[level:]
            if level:
                choice = expansion.choices[level - 1]
                path = trail[-1][1].then(choice.elements[digit], log=choice.logs[digit], shaken=shaken)
            else:
                path = expansion.starts[digit]
            trail.append((digit, path.then(*expansion.stretches[level][path.element.odd], shaken=shaken)))
        return trail[-1][1].shaken() if shaken else trail[-1][1]


def by_pattern(rows: Indices) -> list[tuple[list[int], Indices]]:
    """Each different row in ascending order, with the places at which it stands."""
    if not rows.shape[1]:
        return [([], np.arange(len(rows)))]
    order = np.lexsort(rows.T[::-1])
    blocks = np.split(order, 1 + np.flatnonzero(np.diff(rows[order], axis=0).any(axis=1)))
    return [(rows[block[0]].tolist(), block) for block in blocks]


def as_group(step: Strings, place: int) -> Group:
    phases, present = paulis.majoranas(step.letters)
    operators = np.flatnonzero(present.any(axis=0))
    return Group(step.weights * phases, present[:, operators], operators, place)


def groups_of(program: Program) -> dict[int, Group]:
    """The sums that enter as groups, by their places. A term of odd parity changes every later bond round the ring."""
    rings = [place for place, step in enumerate(program.steps) if isinstance(step, Gate) and step.if_odd is not None]
    groups = {}
    for place, step in enumerate(program.steps):
        if isinstance(step, Strings) and len(step.weights) > 1:
            group = as_group(step, place)
            changes_ring = rings and place < rings[-1] and (group.masks.sum(axis=1) % 2).any()
            if len(group.operators) <= _WIDEST_GROUP and not changes_ring:
                groups[place] = group
    return groups


def _rescaled(program: Program) -> Program:
    """The same state, with the size of each sum that is not unitary moved into the logs, where it cannot overflow."""
    logs = program.logs
    steps: list[Step] = []
    for step in program.steps:
        if isinstance(step, Gate) or step.unitary:
            steps.append(step)
        else:
            size, weights = largest(step.weights), step.weights
            steps.append(step._replace(weights=weights.real / size + 1j * (weights.imag / size)))  # 1 / size may be inf
            logs = logs + math.log(size)
    return program._replace(logs=logs, steps=steps)


def expand(program: Program, shaken: bool = False) -> Expansion:
    program = _rescaled(program)
    structure, groups = program.structure, groups_of(program)
    runs: list[list[Gate | Group]] = [[]]
    choices, log = [], 1j * program.angle
    for place, step in enumerate(program.steps):
        if isinstance(step, Gate):
            runs[-1].append(step)
        elif place in groups:
            runs[-1].append(groups[place])
        elif len(step.weights) == 1:
            ((weight, gates),) = _terms(step)
            runs[-1] += gates
            log += np.log(weight)
        else:
            weights, lists = zip(*_terms(step), strict=True)
            choices.append(Choice(np.log(weights), tuple(_product(structure, gates) for gates in lists), place))
            runs.append([])
    parities, rng = {ket.odd for ket in program.kets}, _noise(shaken)
    stretches = [_stretch(structure, run, {False, True} if k else parities, rng) for k, run in enumerate(runs)]
    empty = np.zeros((2 * structure.modes, 0))
    starts = [Path(own + log, ket, empty) for own, ket in zip(program.logs.tolist(), program.kets, strict=True)]
    conserving = not choices and _conserving(program.kets, runs[0])
    return Expansion(tuple(starts), tuple(stretches), tuple(choices), tuple(groups.values()), conserving, shaken)


def _terms(step: Strings | Elements) -> list[tuple[complex, list[Gate]]]:
    """Each term as a weight and Gaussian gates."""
    if isinstance(step, Elements):
        return [(w, [Gate(element, step.modes)]) for w, element in zip(step.weights, step.elements, strict=True)]
    q, p = closed_forms.majorana(0.0), with_exact_zeros(closed_forms.majorana(math.pi / 2))
    phases, present = paulis.majoranas(step.letters)
    lists = [[Gate(p if k % 2 else q, (k // 2,)) for k in np.flatnonzero(row).tolist()] for row in present]
    return list(zip(step.weights * phases, lists, strict=True))


def _product(structure: Structure, gates: Sequence[Gate]) -> Element | None:
    return evaluate(law.identity(structure), [gate[:2] for gate in gates]) if gates else None


def _stretch(
    structure: Structure, run: list[Gate | Group], parities: Iterable[bool], rng: np.random.Generator | None
) -> Stretch:
    if all(isinstance(item, Group) or item.if_odd is None for item in run):
        return dict.fromkeys((False, True), _carried(structure, run, False, rng))
    return {odd: _carried(structure, run, odd, rng) for odd in parities}


def _carried(
    structure: Structure, run: list[Gate | Group], odd: bool, rng: np.random.Generator | None
) -> tuple[Element | None, Real]:
    """The product of the gates, and the groups' operators moved past them, by U w.xi = (M w).xi U."""
    modes, gates, used = structure.modes, [], 0
    columns = np.zeros((2 * modes, sum(len(item.operators) for item in run if isinstance(item, Group))))
    for item in run:
        if isinstance(item, Group):
            columns[coordinates(item.operators, modes), used + np.arange(len(item.operators))] = 1.0
            used += len(item.operators)
            continue
        gate = Gate(item.if_odd, item.modes) if odd and item.if_odd is not None else item
        gates.append(gate)
        flips = gate.element.odd
        odd ^= flips
        if used:
            rows = np.array([*gate.modes, *(mode + modes for mode in gate.modes)])
            moved = shaking.matrix(gate.element, rng) @ columns[rows]
            if flips:
                columns *= -1
            columns[rows] = moved
    return _product(structure, gates), columns


def coordinates(operators: Indices, modes: int) -> Indices:
    """The places in xi of numbered Majorana operators."""
    return operators // 2 + modes * (operators % 2)


def _conserving(kets: Sequence[Element], run: list[Gate | Group]) -> bool:
    by_size: dict[int, list[Real]] = {}
    for item in run:
        if isinstance(item, Gate):
            by_size.setdefault(len(item.modes), []).append(item.element.M)
        elif not (item.quartet and (item.operators[::2] // 2 == item.operators[1::2] // 2).all()):
            return False
    for size, matrices in by_size.items():
        (qq, qp), (pq, pp) = np.array(matrices).reshape(-1, 2, size, 2, size).transpose(1, 3, 0, 2, 4)
        if max(largest(qq - pp), largest(qp + pq)) > 4 * EPS:
            return False
    return all(largest(ket.charts[0].Z[np.equal.outer(ket.bits, ket.bits)]) <= 4 * EPS for ket in kets)
