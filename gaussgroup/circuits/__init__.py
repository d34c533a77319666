"""Circuits: lists of gates on chosen modes."""

from __future__ import annotations

import collections
import operator
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import law
from gaussgroup._core.evaluation import evaluate_word
from gaussgroup._core.words import Modes, Stack, Word
from gaussgroup._support import checks
from gaussgroup._support.types import Real
from gaussgroup.circuits import _drawing, _gradients, _steps
from gaussgroup.circuits._gradients import CircuitGradient
from gaussgroup.gates import Gate, GateStack, checked_stack_modes, require_bounded
from gaussgroup.structures import Structure, require_same_modes, require_structure
from gaussgroup.unitary import GaussianUnitary, checked_modes, placed_modes, require_unitary

if TYPE_CHECKING:
    from gaussgroup._vectors import Operator
    from gaussgroup.states import State
    from gaussgroup.superpositions import Superposition

__all__ = ["Circuit", "CircuitGradient"]

_bare = operator.attrgetter("_element")


class Circuit:
    """Gates in the order in which they act. Every phase is in the gates.

    Iterating yields (gate, modes), and so does ``circuit[i]``. A slice is a new circuit. ``circuit @ state`` is
    ``circuit.unitary() @ state``.

    >>> circuit = gg.Circuit(gg.Fermions(3))
    >>> circuit.append(gg.gates.majorana(), [0])
    >>> circuit.append(gg.gates.givens(np.pi / 2), [2, 0])
    >>> round(circuit.unitary().amplitude([0, 0, 1]).real, 12)
    1.0
    >>> circuit[0], circuit[1:]
    ((majorana(0.0), (0,)), <Circuit of 1 gate on Fermions(3)>)
    """

    __array_ufunc__ = None  # so that NumPy refuses array @ circuit

    def __init__(self, structure: Structure) -> None:
        self._structure = require_structure(structure)
        self._word: Word[GaussianUnitary] = Word()
        self._evaluated: tuple[int, law.Element] | None = None
        self._in_stacks: Word[GaussianUnitary] = Word()

    def _of(self, word: Word[GaussianUnitary]) -> Circuit:
        """A new circuit on the same structure."""
        circuit = Circuit(self._structure)
        circuit._word = word
        return circuit

    @property
    def structure(self) -> Structure:
        """The modes that the circuit acts on."""
        return self._structure

    # Building

    def append(self, gate: GaussianUnitary, modes: Iterable[int] | int) -> None:
        """Let any element act next, with its a_k replaced by a_{modes[k]}: in any order, at any distance. O(1)."""
        word = self._word
        word.targets.append(checked_modes(self._structure, gate, modes))
        word.gates.append(gate)

    def extend(self, gates: GateStack | Iterable[GaussianUnitary], modes: ArrayLike | Iterable[Any]) -> None:
        """Append a stack or a list of gates, with one row of ``modes`` for each. A stack stays in its arrays.

        If a gate or a row is refused, the circuit is left as it was.

        >>> circuit = gg.Circuit(gg.Fermions(4))
        >>> circuit.extend(gg.gates.pair([0.1, 0.2]), [[0, 1], [2, 3]])
        >>> list(circuit)
        [(pair(0.1, 0.0), (0, 1)), (pair(0.2, 0.0), (2, 3))]
        """
        if type(gates) is GateStack:
            self._word.add_stack(gates._form, gates._arrays, checked_stack_modes(self._structure, gates, modes))
            return
        singles, rows = _steps.paired(gates, modes)
        self._word.targets += [checked_modes(self._structure, *pair) for pair in zip(singles, rows, strict=True)]
        self._word.gates += singles

    @classmethod
    def from_unitary(cls, element: GaussianUnitary) -> Circuit:
        """A circuit of O(N^2) gates on neighbouring modes, of depth O(N), whose unitary is the element. O(N^3)."""
        from gaussgroup._decompositions.synthesis import synthesize  # slow to import

        steps = synthesize(require_unitary(element)._element)
        circuit = Circuit(element.structure)
        for step in steps:
            circuit.append(Gate(step.element, step.name, step.params), step.modes)
        return circuit

    def compose(self, other: Circuit, modes: Iterable[int] | None = None) -> Circuit:
        """A new circuit: this one, and then ``other``. With ``modes``, the mode k of ``other`` is ``modes[k]``.

        >>> small = gg.Circuit(gg.Fermions(2))
        >>> small.append(gg.gates.fswap(), (0, 1))
        >>> list(gg.Circuit(gg.Fermions(5)).compose(small, (4, 2)))
        [(fswap(), (4, 2))]
        """
        if not isinstance(other, Circuit):
            raise TypeError(f"expected a Circuit; got {type(other).__name__}. For a gate use append(gate, modes)")
        if modes is not None:
            later = other._word.moved(placed_modes(self._structure, other._structure, modes, other))
        elif other._structure._kinds == self._structure._kinds:
            later = other._word
        else:
            raise ValueError(
                f"expected a circuit on {self._structure}; got one on {other._structure}. Say where it goes, with "
                "compose(other, modes)"
            )
        return self._of(self._word.followed_by(later))

    def inverse(self) -> Circuit:
        """A new circuit that undoes this one, phase included. The gates keep their names, except for ``braid``.

        >>> circuit = gg.Circuit(gg.Bosons(1))
        >>> circuit.extend([gg.gates.squeeze(0.5), gg.gates.rotate(0.1)], [0, 0])
        >>> [gate for gate, _ in circuit.inverse()]
        [rotate(-0.1), squeeze(-0.5, 0.0)]
        """
        return self._of(_steps.inverse(self._word))

    # The product

    def unitary(self) -> GaussianUnitary:
        """The product of the gates, phase included. Gates that an earlier call has seen are not evaluated again.

        A gate on k modes costs at most O(k N^2), and much less in a brickwork; each call adds O(N^3).
        """
        done, element = self._evaluated or (0, law.identity(self._structure))
        length = len(self)
        element = evaluate_word(element, self._word.between(done, length).converted(_bare))
        self._evaluated = length, element
        return GaussianUnitary(element)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Circuit):
            require_same_modes(self._structure, other._structure)
            return self._of(other._word.followed_by(self._word))
        return self.unitary() @ other

    def __rmatmul__(self, other: Any) -> Any:
        return other @ self.unitary()

    # Parameters

    def _parametrised(self) -> Word[GaussianUnitary]:
        """The same gates, with all that have parameters in stacks."""
        if len(self._in_stacks) != len(self):
            self._in_stacks = _steps.in_stacks(self._word)
        return self._in_stacks

    @property
    def parameters(self) -> Real:
        """The real parameters of the named gates in one new array, in the order of the gates.

        Defaults count too. A complex parameter counts as two, the real part first. A gate given as a matrix has none.

        >>> circuit = gg.Circuit(gg.Bosons(1))
        >>> circuit.extend([gg.gates.squeeze(0.5), gg.gates.displace(1 + 2j)], [0, 0])
        >>> circuit.parameters
        array([0.5, 0. , 1. , 2. ])
        """
        stacks, count = self._parametrised().parameter_places()
        values = np.empty(count)
        for stack, places in stacks:
            values[places] = stack.real_parameters()
        return values

    def with_parameters(self, values: ArrayLike) -> Circuit:
        """A new circuit of the same gates on the same modes, whose ``parameters`` are ``values``.

        >>> circuit = gg.Circuit(gg.Fermions(2))
        >>> circuit.append(gg.gates.givens(0.5), (0, 1))
        >>> circuit.with_parameters([0.1, 0.2])[0]
        (givens(0.1, 0.2), (0, 1))
        """
        word = self._parametrised()
        stacks, count = word.parameter_places()
        given = checks.real_array(values, "the values (one for each of circuit.parameters)", (count,))
        changed = [stack.with_real_parameters(given[places]) for stack, places in stacks]
        for stack in changed:
            require_bounded(stack.form, stack.params[0])
        fixed = [stack for stack in word.stacks if not stack.form.parameters]
        return self._of(Word(word.gates, word.targets, changed + fixed))

    def log_amplitude_gradient(self, out: ArrayLike | None = None, inp: ArrayLike | None = None) -> CircuitGradient:
        """``unitary().log_amplitude(out, inp)``, and its complex derivative by each of the ``parameters``.

        One sweep of O(N) for each gate gives them all. Each is right to 1e-6 of itself, or of 1 if that is more. An
        amplitude that is zero, or too close to zero for that, raises ``PrecisionError``.

        >>> circuit = gg.Circuit(gg.Fermions(2))
        >>> circuit.append(gg.gates.pair(np.pi / 4), (0, 1))  # <11|U|00> = exp(i phi) sin(theta)
        >>> np.allclose(circuit.log_amplitude_gradient("11").gradient, [1, 1j])
        True
        """
        return _gradients.of_log_amplitude(self._parametrised().converted(_bare), self.unitary(), out, inp)

    def energy_gradient(self, operator: Operator, state: State | Superposition) -> CircuitGradient:
        """<O> in ``circuit @ state``, and its real derivative by each of the ``parameters``, in one sweep.

        The operator is Hermitian, and given as for ``State.expectation``. Each derivative is right to 1e-6 of the
        largest of itself, <O> and 1, or else ``PrecisionError`` is raised.

        >>> circuit = gg.Circuit(gg.Bosons(1))
        >>> circuit.append(gg.gates.displace(1 + 2j), 0)
        >>> value, gradient = circuit.energy_gradient({((0, 1), (0, 0)): 1}, gg.State.vacuum(circuit.structure))
        >>> round(value, 12), gradient.round(12).tolist()
        (5.0, [2.0, 4.0])
        """
        return _gradients.of_energy(self._parametrised().converted(_bare), self.unitary(), operator, state)

    # Looking at it

    def __len__(self) -> int:
        return len(self._word)

    def __iter__(self) -> Iterator[tuple[GaussianUnitary, Modes]]:
        return _steps.steps(self._word)

    @overload
    def __getitem__(self, index: SupportsIndex) -> tuple[GaussianUnitary, Modes]: ...
    @overload
    def __getitem__(self, index: slice) -> Circuit: ...
    def __getitem__(self, index: SupportsIndex | slice) -> tuple[GaussianUnitary, Modes] | Circuit:
        if not isinstance(index, slice):
            place = checks.position(index, len(self), "gates")
            return next(_steps.steps(self._word.between(place, place + 1)))
        start, stop, step = index.indices(len(self))
        if step == 1:
            return self._of(self._word.between(start, max(start, stop)))
        return self._of(self._word.taken(np.arange(start, stop, step)))

    def depth(self) -> int:
        """The length of the longest chain of gates in which each shares a mode with the one before."""
        levels = [0] * self._structure.modes
        for modes in _steps.targets(self._word):
            level = 1 + max([levels[mode] for mode in modes])
            for mode in modes:
                levels[mode] = level
        return max(levels)

    def count_ops(self) -> dict[str, int]:
        """How many gates there are of each name, the commonest first. An element without a name is a "unitary"."""
        counts = collections.Counter(map(_steps.name_of, self._word.gates))
        for stack in self._word.stacks:
            counts[stack.form.name] += len(stack.places)
        return dict(counts.most_common())

    def draw(self, output: str | int | None = "text", width: int | None = None) -> str:
        """The circuit as text: a line for each mode, time running to the right, folded after ``width`` characters.

        A gate on several modes shows ``[k]`` on its k-th mode, and ``|`` on the lines that it only crosses. The only
        ``output`` is "text". The width is 100 by default, and may also be given alone, as in ``draw(60)``.

        >>> circuit = gg.Circuit(gg.Fermions(3))
        >>> circuit.extend([gg.gates.majorana(), gg.gates.givens(0.25)], [[0], [2, 0]])
        >>> print(circuit.draw())
        0: --majorana(0)--givens(0.25, 0)[1]--
        1: -----------------------|-----------
        2: ---------------givens(0.25, 0)[0]--
        """
        if width is None and not isinstance(output, str):
            width = output
        elif output not in ("text", None):
            raise ValueError(
                f'expected the output "text", which is the only one; got {output!r}. For a picture of a fermionic '
                'circuit as qubit gates, use gg.backend("qiskit").represent(circuit).draw("mpl")'
            )
        columns = 100 if width is None else checks.whole_number(width, "the width", 1)
        labelled = ((_drawing.label(_steps.name_of(gate), getattr(gate, "params", ())), on) for gate, on in self)
        return _drawing.draw(self._structure.modes, labelled, columns)

    def __repr__(self) -> str:
        return f"<Circuit of {len(self)} {'gate' if len(self) == 1 else 'gates'} on {self._structure}>"

    # Copies

    def copy(self) -> Circuit:
        """A new circuit of the same gates, which can grow while this one stays as it is.

        >>> circuit = gg.Circuit(gg.Fermions(1))
        >>> circuit.copy().append(gg.gates.majorana(), 0)
        >>> len(circuit)
        0
        """
        duplicate = self[:]
        duplicate._evaluated = self._evaluated
        return duplicate

    __copy__ = copy

    def __getstate__(self) -> Any:
        state: Any = super().__getstate__()
        fields, slots = state if isinstance(state, tuple) else (state, None)  # a subclass may have slots
        word = self._word
        fields = {name: value for name, value in fields.items() if name not in ("_word", "_in_stacks")} | {
            "_gates": word.gates,
            "_targets": word.targets,
            "_stacks": [(GateStack(form, params), modes, places) for form, params, modes, places in word.stacks],
            "_evaluated": self._evaluated and (self._evaluated[0], law.as_plain(self._evaluated[1])),
        }
        return (fields, slots) if slots else fields

    def __setstate__(self, state: Any) -> None:
        fields = state[0] | state[1] if isinstance(state, tuple) else dict(state)
        Circuit.__init__(self, fields.pop("_structure"))
        stacks = [Stack(gates._form, gates._arrays, *arrays) for gates, *arrays in fields.pop("_stacks", ())]
        self._word = Word(fields.pop("_gates"), fields.pop("_targets"), stacks)
        if evaluated := fields.pop("_evaluated"):
            self._evaluated = evaluated[0], law.from_plain(*evaluated[1])
        for name, value in fields.items():
            object.__setattr__(self, name, value)
