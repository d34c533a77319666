"""Gates that broadcast, circuits that hold them as arrays, and what one does with a circuit besides evaluating it."""

import copy
import io
import itertools
import pickle
import pickletools
import threading

import numpy as np
import oracle
import pytest
import words
from hypothesis import given
from hypothesis import strategies as st
from oracle import assert_close

import gaussgroup as gg
from gaussgroup import gates
from gaussgroup._core import evaluation

DENSE = gg.backend("dense")
ANGLES = np.array([0.0, np.pi / 4, np.pi / 2, -np.pi / 2, np.pi, 2 * np.pi, 3 * np.pi, 0.3, -2.5])
TWO_PARAMETERS = ["squeeze", "beamsplitter", "two_mode_squeeze", "givens", "pair"]
ONE_PARAMETER = ["displace", "rotate", "shear", "cz", "cx", "phase", "majorana"]


def stacked(s, word, singles=()):
    """A circuit in which each run of gates of one name is a stack, but for the runs numbered in ``singles``."""
    circuit = gg.Circuit(s)
    for number, (name, run) in enumerate(itertools.groupby(word, lambda letter: letter[0])):
        _, params, modes = zip(*run, strict=True)
        if number in singles or name not in [*TWO_PARAMETERS, *ONE_PARAMETER, "matchgate"]:
            circuit.extend([getattr(gates, name)(*row) for row in params], modes)
        else:
            make = gates.matchgates if name == "matchgate" else getattr(gates, name)
            circuit.extend(make(*zip(*params, strict=True)), modes)
    return circuit


def listed(circuit):
    return [(gate.name, np.array(gate.params).tolist(), modes) for gate, modes in circuit]


SINGLES = st.sets(st.integers(0, 11))


@pytest.mark.parametrize("name", TWO_PARAMETERS + ONE_PARAMETER)
def test_a_stack_holds_the_gates_of_its_broadcast_parameters(name):
    make = getattr(gates, name)
    arrays = (ANGLES[:, None] / (1 + 9 * ("squeeze" in name)), ANGLES) if name in TWO_PARAMETERS else (ANGLES,)
    arrays = (ANGLES + 1j * ANGLES[::-1],) if name == "displace" else arrays
    stack, rows = make(*arrays), list(np.broadcast(*arrays))
    assert len(stack) == len(rows) and stack.name == name
    for gate, row in zip(stack, rows, strict=True):
        assert gate.params == row and type(gate) is gates.Gate and gate.isclose(make(*row), 1e-14)
    assert stack[-1].params == rows[-1] and [gate.params for gate in stack[[2, 0]]] == [rows[2], rows[0]]
    assert type(make(np.array(0.5))) is gates.Gate and len(make([])) == 0


@given(words.words(0, 4, length=12), SINGLES)
def test_stacks_against_dense_matrices(word, singles):
    circuit = stacked(gg.Fermions(4), word, singles)
    expected = oracle.word_matrix(word, oracle.fermion_ladder(4))
    assert_close(DENSE.represent(circuit.unitary()), expected, atol=1e-12)
    assert_close(DENSE.represent(circuit.inverse().unitary()), oracle.dag(expected), atol=1e-12)
    assert listed(circuit) == listed(words.gates(word))


@given(words.words(3, 3, length=12), SINGLES)
def test_stacks_of_both_statistics_in_short_batches(word, singles):
    s = words.structure(3, 3)
    circuit, expected = stacked(s, word, singles), words.as_products(s, word)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "_BATCH_ENTRIES", 64 * 5)
        assert circuit.unitary().isclose(expected, 1e-10)
    assert circuit.inverse().unitary().isclose(expected.inverse(), 1e-10)
    assert gg.Inhomogeneous(s).product(list(circuit.inverse())).isclose(expected.inverse(), 1e-10)


@given(words.words(2, 2, length=12), SINGLES, st.slices(12))
def test_a_circuit_is_indexed_like_a_list(word, singles, chosen):
    circuit = stacked(words.structure(2, 2), word, singles)
    steps = listed(circuit)
    assert listed(circuit[chosen]) == steps[chosen]
    assert listed(circuit[k] for k in range(-len(steps), len(steps))) == 2 * steps
    assert listed(circuit.compose(circuit[chosen])) == steps + steps[chosen] == listed(circuit[chosen] @ circuit)
    with pytest.raises(IndexError):
        circuit[len(steps)]


@given(words.words(2, 3, length=12), SINGLES)
def test_parameters_come_and_go_in_the_order_of_the_gates(word, singles):
    def flat(word):
        numbers = [value for _, params, _ in word for value in params if np.ndim(value) == 0]
        return [part for x in numbers for part in ((x.real, x.imag) if isinstance(x, complex) else (x,))]

    s = words.structure(2, 3)
    other = [(name, tuple(x if np.ndim(x) else 0.1 - x for x in params), modes) for name, params, modes in word]
    circuit = stacked(s, word, singles)
    changed = circuit.with_parameters(flat(other))
    assert circuit.parameters.tolist() == flat(word) and changed.parameters.tolist() == flat(other)
    assert listed(changed) == listed(words.gates(other))
    assert changed.unitary().isclose(words.as_circuit(s, other), 1e-10)


def test_a_global_phase_is_a_parameter_too():
    circuit = gg.Circuit.from_unitary(np.exp(2j) * gg.IMp(modes=1).identity())
    assert_close(circuit.parameters, [2.0])
    assert_close(circuit.with_parameters([-3.0]).unitary().amplitude(), np.exp(-3j))
    assert_close(circuit.inverse().unitary().amplitude(), np.exp(-2j))


def test_a_circuit_shares_no_array_with_its_user():
    thetas, modes, gate = np.array([0.1, 0.2]), np.array([[0, 1], [1, 2]]), gates.pair(0.3)
    circuit = gg.Circuit(gg.Fermions(3))
    circuit.extend(gates.givens(thetas), modes)
    circuit.append(gate, (2, 0))
    before, twin = listed(circuit), copy.copy(circuit)
    thetas[:], modes[:], circuit.parameters[:] = 9, 0, 9
    twin.extend(gates.phase([1.0]), [0])
    assert listed(circuit) == before and circuit[2][0] is gate and list(circuit)[2][0] is gate
    assert len(twin.parameters) == 7 and len(circuit.parameters) == 6


def test_a_circuit_of_stacks_grows_after_it_is_read():
    circuit = gg.Circuit(gg.Bosons(1))
    for turn in range(1, 4):
        circuit.extend(gates.rotate([0.1, 0.2]), [0, 0])
        circuit.append(gates.rotate(0.7), 0)
        assert circuit.unitary().isclose(gates.rotate(turn)) and len(circuit.parameters) == 3 * turn


def test_a_stack_takes_its_modes_from_an_iterator_as_a_list_does():
    circuit = gg.Circuit(gg.Fermions(4))
    circuit.extend(gg.gates.pair([0.1, 0.2]), zip([0, 3], [1, 2], strict=True))
    assert [modes for _, modes in circuit] == [(0, 1), (3, 2)]


def test_a_reader_drops_no_stack_that_another_thread_adds(monkeypatch):
    circuit, merged = gg.Circuit(gg.Fermions(1)), gg._core.words.merged
    circuit.extend(gg.gates.phase([0.1]), [0])
    writer = threading.Thread(target=circuit.extend, args=(gg.gates.phase([0.2]), [0]))

    def interrupted(stacks):
        monkeypatch.undo()
        result = merged(stacks)
        writer.start()
        writer.join(0.1)
        return result

    monkeypatch.setattr(gg._core.words, "merged", interrupted)
    circuit.count_ops()
    writer.join()
    assert circuit.parameters.tolist() == [0.1, 0.2]


def test_a_product_takes_stacks_among_its_pairs():
    pairs = [(gates.majorana(), 1), (gates.pair([0.4, np.pi / 2], 1.0), [[0, 1], [2, 1]]), (gates.braid(), (0, 2))]
    word = [("majorana", (), [1]), ("pair", (0.4, 1), [0, 1]), ("pair", (np.pi / 2, 1), [2, 1]), ("braid", (), [0, 2])]
    expected = oracle.word_matrix(word, oracle.fermion_ladder(3))
    assert_close(DENSE.represent(gg.Pin(modes=3).product(iter(pairs))), expected)


def test_extreme_squeezing_in_a_stack_is_narrowed_down_to_its_gate():
    circuit = gg.Circuit(gg.Bosons(1))
    circuit.extend(gates.squeeze([30.0, 30.0, -30.0]), [0, 0, 0])
    assert_close(circuit.unitary().log_amplitude(), -np.log(np.cosh(30)) / 2, atol=1e-10)


def test_the_defect_of_a_stacked_matchgate_reaches_the_twin():
    circuit = gg.Circuit(gg.Fermions(2))
    circuit.extend(gates.matchgates([np.eye(4), (1 + 2e-11) * np.eye(4)]), [[0, 1], [0, 1]])
    element = circuit.unitary()._element
    assert np.abs(element.twin - element.T).max() > 2e-11


def test_stacks_are_saved_and_pickled(tmp_path):
    word = [("displace", (1j,), (0,)), ("pair", (2.0, 1.0), (2, 1)), ("matchgate", (1j * np.eye(4),), (1, 2))]
    circuit = stacked(words.structure(1, 2), 2 * word, singles=[1])
    gg.save(tmp_path / "circuit.npz", circuit)
    data = pickle.dumps(circuit)
    for again in (gg.load(tmp_path / "circuit.npz"), pickle.loads(data), copy.deepcopy(circuit)):
        assert listed(again) == listed(circuit) and again.unitary().isclose(circuit.unitary(), 1e-14)
    names = {text for _, text, _ in pickletools.genops(io.BytesIO(data)) if "gaussgroup" in str(text)[:10]}
    assert names == {"gaussgroup.circuits", "gaussgroup.gates", "gaussgroup.structures"}


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ([[1, 2]], r"shape \(2, 2\)"),
        ([1, 2], r"shape \(2, 2\)"),
        ([[1, 2], [3, 3]], "row 1 .* 2 different"),
        ([[1, 2], [3, 4]], "row 1 .* from 0 to 3"),
        ([[-1, 2], [2, 3]], "row 0 .* from 0 to 3"),
        ([[1, 2], [0, 1]], "row 1 .* mode of Fermions"),
        ([[1.0, 2.0], [2.0, 3.0]], "integers"),
        ([[1, 2], [3]], "integers"),
        (None, "integers"),
    ],
)
def test_bad_rows_of_modes_leave_the_circuit_alone(modes, message):
    circuit, stack = gg.Circuit(words.structure(1, 3)), gates.givens([0.1, 0.2])
    with pytest.raises(ValueError, match=message):
        circuit.extend(stack, modes)
    with pytest.raises(ValueError, match="expected"):
        circuit.extend(list(stack), modes)
    assert list(circuit) == []


def test_other_bad_input():
    circuit = gg.Circuit(gg.Bosons(2))
    circuit.append(gates.squeeze(0.1), 0)
    for error, message, call in [
        (ValueError, "broadcast", lambda: gates.givens([1, 2], [1, 2, 3])),
        (ValueError, "finite", lambda: gates.givens([1, np.nan])),
        (ValueError, "real", lambda: gates.rotate([1, 1j])),
        (gg.PrecisionError, "exceed", lambda: gates.squeeze([1, -400])),
        (gg.PrecisionError, "exceed", lambda: gates.displace([1, 1e200j])),
        (gg.PrecisionError, "exceed", lambda: circuit.with_parameters([400, 0])),
        (ValueError, r"shape \(2,\)", lambda: circuit.with_parameters([1.0])),
        (TypeError, "Circuit.extend", lambda: circuit.append(gates.rotate([1, 2]), 0)),
        (TypeError, "use append", lambda: circuit.extend(gates.rotate(1), [0])),
        (ValueError, "mode of Fermions", lambda: circuit.extend(gates.phase([1.0]), [0])),
        (ValueError, "shape", lambda: circuit.extend(gates.rotate(np.ones((2, 3))), np.zeros((3, 2), int))),
        (ValueError, "Say where", lambda: circuit.compose(gg.Circuit(gg.Bosons(1)))),
        (ValueError, "mode of Fermions", lambda: circuit.compose(gg.Circuit(gg.Fermions(1)), [0])),
        (TypeError, "integer or a slice", lambda: circuit[0.0]),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert len(circuit) == 1


def test_composing_on_other_modes_and_acting_on_a_state():
    word = [("majorana", (0.2,), (0,)), ("pair", (1.0, 0.5), (1, 0)), ("fswap", (), (0, 1))]
    circuit = gg.Circuit(gg.Fermions(3)).compose(stacked(gg.Fermions(2), word), (2, 0))
    moved = [(name, params, [(2, 0)[j] for j in modes]) for name, params, modes in word]
    column = oracle.word_matrix(moved, oracle.fermion_ladder(3))[:, 0b010]
    assert_close(DENSE.represent(circuit @ gg.State.basis(circuit.structure, "010")), column)


def test_depth_counts_and_drawing():
    circuit = gg.Circuit(gg.Fermions(4))
    assert circuit.depth() == 0 and circuit.count_ops() == {} and len(circuit.draw().splitlines()) == 4
    circuit.extend(gates.pair([0.5, 0.25]), [[0, 1], [2, 3]])
    circuit.append(gg.Pin(modes=3).random(0), (3, 0, 1))
    circuit.extend([gates.pair(1.0), gates.phase(2.0)], [(1, 2), 0])
    assert circuit.depth() == 3
    assert list(circuit.count_ops().items()) == [("pair", 3), ("unitary", 1), ("phase", 1)]
    assert repr(circuit.draw(40)).splitlines() == [
        "0: --pair(0.5, 0)[0]---unitary[1]--",
        "1: --pair(0.5, 0)[1]---unitary[2]--",
        "2: --pair(0.25, 0)[0]------|-------",
        "3: --pair(0.25, 0)[1]--unitary[0]--",
        "",
        "0: ----phase(2)-----",
        "1: --pair(1, 0)[0]--",
        "2: --pair(1, 0)[1]--",
        "3: -----------------",
    ]


class Tagged(gg.Circuit):
    __slots__ = ("tag",)


def test_a_subclass_keeps_its_own_attributes():
    circuit, gate = Tagged(gg.Bosons(1)), gates.rotate(0.5)
    circuit.append(gate, 0)
    circuit.tag, circuit.note = "slot", "field"
    fields = {"_structure": gg.Bosons(1), "_gates": [gate], "_targets": [(0,)], "_evaluated": None, "note": "field"}
    released = Tagged.__new__(Tagged)
    released.__setstate__((fields, {"tag": "slot"}))  # as version 0.1.0 pickled it
    for again in (released, copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit))):
        assert (type(again), again.tag, again.note, listed(again)) == (Tagged, "slot", "field", listed(circuit))


def test_a_slice_ends_before_the_single_gates_that_follow_it():
    circuit = gg.Circuit(gg.Fermions(2))
    circuit.extend(gates.givens([0.1, 0.2]), 2 * [[0, 1]])
    for gate in (gates.fswap(), gates.braid(), gates.fswap()):
        circuit.append(gate, (0, 1))
    assert len(circuit[1:3]) == 2 and [gate.name for gate, _ in circuit[1:3]] == ["givens", "fswap"]


def test_a_stack_longer_than_a_batch_loses_no_gate(monkeypatch):
    monkeypatch.setattr(evaluation, "_BATCH_ENTRIES", 64 * 4)
    circuit = gg.Circuit(gg.Fermions(2))
    circuit.extend(gates.pair(np.full(11, 0.1)), 11 * [[0, 1]])
    assert_close(circuit.unitary().amplitude(), np.cos(1.1))
