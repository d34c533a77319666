"""Qiskit circuits are recognised as the operator that Qiskit itself computes, or refused with the cause."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import RXXGate, UnitaryGate, XXPlusYYGate
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap
from qubit_oracle import angles, assert_recognised, assert_same, brickwork, in_basis, matchgate_circuits, operator

import gaussgroup as gg
from gaussgroup_backends._qubits import paulis

backend = gg.backend("qiskit")
BASIS_GATES = {name: ["rz", "sx", "x", name] for name in ("cx", "cz", "ecr")}


def build(n, *gates):
    circuit = QuantumCircuit(n)
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)
    return circuit


@given(matchgate_circuits(), st.sampled_from("zxy"))
def test_matchgate_circuits_in_each_basis(circuit, basis):
    assert_recognised(in_basis(circuit, basis), basis=basis)


@given(matchgate_circuits(2), st.sampled_from("zxy"), st.sampled_from(list(BASIS_GATES)), st.integers(0, 3))
def test_transpiled_circuits_keep_their_operator(circuit, basis, entangler, level):
    compiled = transpile(
        in_basis(circuit, basis), basis_gates=BASIS_GATES[entangler], optimization_level=level, seed_transpiler=1
    )
    # The transpiler drops small rotations, so the oracle is the matrix of what it returned.
    exact = QuantumCircuit(circuit.num_qubits)
    exact.append(Operator.from_circuit(compiled), exact.qubits)
    assert_recognised(compiled, exact, atol=1e-7, basis=basis)


@pytest.mark.parametrize("entangler", BASIS_GATES)
@pytest.mark.parametrize("level", range(4))
def test_transpiled_brickwork(entangler, level):
    source = brickwork(5, 4)
    assert_recognised(transpile(source, basis_gates=BASIS_GATES[entangler], optimization_level=level), source)


def test_any_one_qubit_gates_may_straddle_the_blocks():
    circuit = QuantumCircuit(4)
    for seed, instruction in enumerate(brickwork(4, 4).data):
        circuit.append(instruction)
        for qubit in instruction.qubits:
            turn = random_unitary(2, seed)
            circuit.append(turn, [qubit])
            for _ in range(2):  # the identity, which ends the block
                circuit.cx(qubit, circuit.qubits[circuit.find_bit(qubit).index - 1])
            circuit.append(turn.adjoint(), [qubit])
    assert_recognised(circuit)


def test_global_phase_alone():
    assert backend.recognize(QuantumCircuit(1, global_phase=0.25)).amplitude() == pytest.approx(np.exp(0.25j))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_x_on_every_qubit_has_amplitude_one(n):
    assert backend.recognize(build(n, ("x", range(n)))).amplitude([1] * n) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    "gates",
    [
        [],
        [("rzz", np.pi, 1, 2)],
        [("rzz", np.pi, 0, 2)],
        [("swap", 1, 2), ("cz", 1, 2)],
        [("cz", 0, 1), ("rxx", 0.3, 1, 0), ("swap", 0, 1)],
        [("cx", 0, 2), ("cx", 0, 2)],
        [("h", 0), ("cx", 0, 1), ("cx", 1, 2), ("cx", 1, 2), ("cx", 0, 1), ("h", 0)],
        [("swap", 0, 2), ("rxx", 0.3, 1, 2), ("swap", 0, 2)],
        [("rxx", 0.3, 0, 1), ("barrier",), ("delay", 10, 1), ("id", 2), ("ryy", 0.2, 1, 2)],
        [("pauli", "XZY", [0, 1, 2]), ("rxx", 0.3, 0, 1), ("pauli", "YIY", [0, 1, 2])],
    ],
    ids=str,
)
def test_accepted(gates):
    assert_recognised(build(3, *gates))


@pytest.mark.parametrize(
    ("gates", "named"),
    [
        ([("rzz", 0.3, 1, 2)], r"rzz on q\[1\], q\[2\] \(instruction 7\)"),
        ([("rzz", 1e-6, 1, 2)], r"rzz on q\[1\], q\[2\]"),
        ([("swap", 1, 2)], r"swap on q\[1\], q\[2\]"),
        ([("cz", 2, 1)], r"cz on q\[1\], q\[2\]"),
        ([("cx", 1, 2)], r"cx on q\[1\], q\[2\]"),
        ([("cp", 0.1, 0, 3)], r"cp on q\[0\], q\[3\]"),
        ([("h", range(4))], r"h on q\[0\], q\[1\]"),
        ([("rx", 0.2, 2)], r"rx on q\[2\]"),
        ([("rxx", 0.3, 0, 2)], r"rxx.* on q\[0\], q\[2\].*not neighbours"),
        ([("ccx", 0, 1, 2)], r"in ccx"),
    ],
    ids=str,
)
def test_refusal_names_the_gate_and_its_qubits(gates, named):
    around = build(4, *[(name, 0.4, j, j + 1) for j in range(3) for name in ("rxx", "ryy")])
    with pytest.raises(gg.NotGaussianError, match="not recognised as Gaussian.*" + named):
        backend.recognize(around.compose(build(4, *gates)).compose(around))
    with pytest.raises(gg.NotGaussianError, match=gates[0][0]):
        backend.recognize(build(4, *gates))


def test_a_block_on_neighbours_is_not_blamed_on_their_order():
    with pytest.raises(gg.NotGaussianError, match=r"cp on q\[1\], q\[2\] .* is no matchgate"):
        backend.recognize(build(3, ("cp", 0, 1, 2), ("cp", 0.3, 1, 2)))


def test_a_leading_layer_of_h_is_blamed_even_if_the_blocks_pass():
    circuit = build(3, ("h", range(3)), ("ryy", 0.3, 0, 1), ("ryy", 0.3, 1, 2), ("ryy", 0.3, 0, 1))
    with pytest.raises(gg.NotGaussianError, match=r": h on q\[0\]"):
        backend.recognize(circuit)


def test_a_matchgate_is_not_blamed_for_an_earlier_h():
    circuit = build(3, ("h", range(3)), ("ryy", 0.3, 1, 2), ("ryy", 0.3, 0, 1), ("rxx", 0.3, 1, 2))
    with pytest.raises(gg.NotGaussianError, match=r": h on q\[1\], q\[2\]"):
        backend.recognize(circuit)


@pytest.mark.parametrize(("right", "wrong"), ["xz", "yz", "zx", "yx"])
def test_refusal_names_the_basis_that_works(right, wrong):
    with pytest.raises(gg.NotGaussianError, match=f"try --basis {right}"):
        backend.recognize(in_basis(brickwork(3, 2), right), wrong)


_ANY_GATE = st.one_of(
    st.tuples(st.sampled_from(["h", "s", "x", "sx"]), st.integers(0, 3)),
    st.tuples(st.sampled_from(["rz", "rx"]), angles, st.integers(0, 3)),
    st.builds(lambda g, q: (g, *q[:2]), st.sampled_from(["cx", "cz", "swap", "iswap"]), st.permutations(range(4))),
)


@given(st.lists(_ANY_GATE, max_size=5), st.lists(_ANY_GATE, max_size=2))
def test_whatever_is_accepted_is_right(outer, inner):
    circuit = build(4, *outer, *inner).compose(build(4, *outer).inverse())
    try:
        element = backend.recognize(circuit)
    except gg.NotGaussianError:
        assert inner  # a circuit times its inverse is always recognised
    else:
        assert_same(element, operator(circuit), atol=1e-7)


def test_a_deep_generic_circuit_is_refused_at_its_first_gate():
    circuit = QuantumCircuit(12)
    for layer in range(30):
        for j in range(layer % 2, 11, 2):
            circuit.append(UnitaryGate(random_unitary(4, j)), [j, j + 1])
    with pytest.raises(gg.NotGaussianError, match=r"unitary on q\[0\], q\[1\] \(instruction 1\)"):
        backend.recognize(circuit)


def test_a_block_within_atol_is_projected_and_the_total_is_reported():
    clean, noisy = QuantumCircuit(3), QuantumCircuit(3)
    for j in [0, 1] * 4:
        for circuit in (clean, noisy):
            circuit.append(XXPlusYYGate(0.7, 0.2), [j, j + 1])
        noisy.rzz(1e-6, j, j + 1)
    with pytest.warns(UserWarning, match="together they are off by up to"):
        element = backend.recognize(noisy, atol=1e-6)
    assert_same(element, operator(clean), atol=1e-11)
    np.testing.assert_allclose(element.M @ element.M.T, np.eye(6), atol=1e-14)


@pytest.mark.parametrize(
    "gates",
    [
        [("rx", 1.6e-6, range(4))],
        [("rzz", 1.6e-6, 0, 2), ("rzz", 1.6e-6, 0, 3)],
    ],
)
def test_whatever_is_rounded_away_counts_towards_the_total(gates):
    with pytest.warns(UserWarning, match="off by up to [13].[26]e-06"):
        assert_same(backend.recognize(build(4, *gates), atol=1e-6), np.eye(16))


@pytest.mark.parametrize("basis", "zxy")
@pytest.mark.parametrize("angle", [0.1, 0.8, -0.8])
def test_an_error_in_a_frame_dies_away(basis, angle):
    step = build(
        4,
        ("rz", 0.08, range(4)),
        *[(name, t, j, j + 1) for j in (0, 2, 1) for name, t in [("rxx", angle), ("ryy", 0.06)]],
    )
    circuit = build(4, ("rx", 1e-10, 1), ("ry", 1e-10, 2))
    for _ in range(400):
        circuit.compose(step, inplace=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        element = backend.recognize(in_basis(circuit, basis), basis)
    assert_same(element, np.linalg.matrix_power(operator(step), 400), atol=1e-11)


def test_a_compiled_brickwork_needs_only_the_quick_step(monkeypatch):
    monkeypatch.setattr(paulis, "entangler", lambda *_: pytest.fail("took the slow step"))
    assert_recognised(transpile(brickwork(4, 3), basis_gates=BASIS_GATES["cz"]))


def test_nested_custom_gates_keep_their_phases():
    inner = brickwork(2, 1)
    middle = QuantumCircuit(3, global_phase=1.1)
    middle.append(inner.to_gate(), [2, 1])
    middle.append(inner.inverse().to_gate(), [0, 1])
    circuit = QuantumCircuit(4)
    circuit.append(middle.to_gate(), [3, 2, 1])
    circuit.append(middle.inverse().to_instruction(), [0, 1, 2])
    circuit.append(RXXGate(0.3).power(2, annotated=True), [1, 2])
    circuit.cx(0, 1, ctrl_state=0)
    circuit.cx(0, 1)
    assert_recognised(circuit)


def test_loops_and_boxes_are_unrolled():
    circuit, flat = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 4)) as i:
        circuit.rxx(0.1 * i, 0, 1)
        with circuit.box():
            circuit.rz(0.2, 1)
    for i in range(1, 4):
        flat.rxx(0.1 * i, 0, 1)
        flat.rz(0.2, 1)
    assert_recognised(circuit, flat)


@pytest.mark.parametrize("qubits", [[1, 2, 3], [2, 0, 1]])
@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("basis", "zy")
def test_a_gaussian_matrix_on_three_qubits(qubits, odd, basis):
    inner = brickwork(3, 3)
    if odd:
        inner.y(1)
    placed = QuantumCircuit(3).compose(in_basis(inner, basis), np.argsort(qubits).tolist())
    circuit = in_basis(brickwork(4, 2), basis)
    circuit.append(UnitaryGate(Operator(placed)), qubits)
    assert_recognised(circuit.compose(in_basis(brickwork(4, 2), basis)), basis=basis)


@pytest.mark.parametrize(
    ("matrix", "qubits"), [(random_unitary(8, 1), [0, 1, 2]), (Operator(brickwork(3, 2)), [0, 1, 3])]
)
def test_other_matrices_on_three_qubits_are_refused(matrix, qubits):
    with pytest.raises(gg.NotGaussianError, match="unitary on"):
        backend.recognize(build(4, ("unitary", matrix, qubits)))


def test_several_registers_form_one_line():
    circuit = QuantumCircuit(QuantumRegister(2, "left"), QuantumRegister(2, "right")).compose(brickwork(4, 3))
    assert_recognised(circuit)
    circuit.rzz(0.3, 1, 2)
    with pytest.raises(gg.NotGaussianError, match=r"left\[1\], right\[0\]"):
        backend.recognize(circuit)


def test_a_stated_order():
    order = [2, 0, 3, 1]
    source = brickwork(4, 3)
    source.x(2)
    circuit = QuantumCircuit(4).compose(source, order)
    assert_same(backend.recognize(circuit, order=np.array(order)), operator(source))
    with pytest.raises(gg.NotGaussianError, match="order"):
        backend.recognize(circuit)


def _with_fermionic_swaps():
    swaps = build(4, ("swap", 1, 2), ("cz", 1, 2), ("swap", 0, 1), ("cz", 0, 1), ("x", 2))
    return brickwork(4, 2).compose(swaps).compose(brickwork(4, 2, seed=1))


@pytest.mark.parametrize("level", [2, 3])
def test_swaps_that_the_transpiler_moved_into_the_layout(level):
    source = _with_fermionic_swaps()
    compiled = transpile(source, basis_gates=BASIS_GATES["cx"], optimization_level=level)
    assert compiled.layout.final_index_layout() != [0, 1, 2, 3]
    assert_recognised(compiled, source)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("initial", [None, [5, 4, 3, 2], [4, 0, 2, 5]])
def test_layouts_with_routing_and_ancillas(level, initial):
    source = _with_fermionic_swaps()
    compiled = transpile(
        source,
        basis_gates=BASIS_GATES["cz"],
        coupling_map=CouplingMap.from_line(6),
        initial_layout=initial,
        optimization_level=level,
        seed_transpiler=3,
    )
    assert_recognised(compiled, source)


def test_a_swap_hidden_in_the_layout_is_refused():
    compiled = transpile(build(3, ("swap", 0, 1), ("rxx", 0.3, 1, 2)), basis_gates=BASIS_GATES["cx"])
    assert "swap" not in compiled.count_ops()
    with pytest.raises(gg.NotGaussianError, match="layout"):
        backend.recognize(compiled)
    with pytest.raises(gg.NotGaussianError, match="do not end as the layout says"):
        backend.recognize(transpile(build(3, ("rxx", 0.3, 1, 2), ("swap", 0, 1)), basis_gates=BASIS_GATES["cx"]))


def test_final_measurements_are_dropped_with_a_warning():
    circuit = QuantumCircuit(3, 3)
    circuit.rxx(0.3, 0, 1)
    circuit.measure(0, 0)
    circuit.ryy(0.3, 1, 2)
    circuit.barrier()
    circuit.measure([1, 2], [1, 2])
    with pytest.warns(UserWarning, match="dropped 3 final measurements"):
        assert_recognised(circuit, circuit.remove_final_measurements(inplace=False))


def _conditional():
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "options", "cause"),
    [
        (build(2, ("x", 1), ("reset", 1)), {}, r"unitary circuit; got reset on q\[1\]"),
        (build(2, ("measure_all",), ("x", 1)), {}, r"q\[1\] in mid-circuit"),
        (_conditional(), {}, "unitary circuit; got if_else"),
        (build(2, ("rz", Parameter("theta"), 0)), {}, "unbound parameters: theta"),
        (QuantumCircuit(1, global_phase=Parameter("g")), {}, "unbound parameters: g"),
        (build(2, ("append", Gate("mystery", 2, []), [0, 1])), {}, "a matrix or a definition; got mystery"),
        (build(2, ("rz", np.nan, 0)), {}, "finite parameters; got rz"),
        (build(2, ("rxx", np.inf, 0, 1)), {}, "finite parameters; got rxx"),
        (build(2, ("append", UnitaryGate(2 * np.eye(4), check_input=False), [0, 1])), {}, "expected unitary"),
        (QuantumCircuit(), {}, "at least one qubit"),
        (build(2), {"basis": "w"}, "basis"),
        (build(2), {"atol": -1}, "atol"),
        (build(2), {"atol": np.nan}, "atol"),
        (build(2), {"atol": 1}, "atol"),
        (build(2), {"order": [0, 0]}, "order"),
        (build(2), {"order": [0.0, 1.0]}, "order"),
    ],
)
def test_bad_input(circuit, options, cause):
    with warnings.catch_warnings(), pytest.raises(ValueError, match=cause):
        warnings.simplefilter("error")
        backend.recognize(circuit, **options)


def test_something_that_is_no_circuit():
    with pytest.raises(TypeError, match="QuantumCircuit; got str"):
        backend.recognize("OPENQASM 2.0;")


def test_a_loop_past_the_limit_is_refused_before_it_is_unrolled():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**12)):
        circuit.x(0)
    with pytest.raises(ValueError, match="at most 20,000,000 gates"):
        backend.recognize(circuit)
