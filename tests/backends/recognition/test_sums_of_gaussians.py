"""Any circuit is recognised as a sum of Gaussians, with Qiskit's own amplitudes and at the documented cost."""

import functools
import itertools
import json

import cirq
import ffsim
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import DCXGate, PauliEvolutionGate, SwapGate, XXPlusYYGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.transpiler import CouplingMap
from qubit_oracle import KETS, angles, brickwork, in_basis, ladder
from sum_circuits import ANGLES, KINDS, assert_simulated, compiled, costly, state_vector

import gaussgroup as gg

backend = gg.backend("qiskit")
LEVELS = [None, 0, 1, 2, 3]
pytestmark = pytest.mark.filterwarnings("ignore:each block is Gaussian", "ignore:the file")


def build(n, *gates):
    circuit = QuantumCircuit(n)
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)
    return circuit


def among_matchgates(circuit):
    n = circuit.num_qubits
    return brickwork(n, 4).compose(circuit).compose(brickwork(n, 4, seed=1))


def evolution(*terms):
    n = len(terms[0][0])
    operator = SparsePauliOp.from_list([(letters[::-1], weight) for letters, weight in terms])
    return build(n, ("append", PauliEvolutionGate(operator), range(n)))


ISING = [("rzz", 0.3, [0, 1], [1, 2]), ("rx", 0.4, range(3))]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("circuit", "amplitude", "branches"),
    [
        (build(3, *ISING), 0.899338329863 - 0.278197946090j, 2),
        (build(3, ("h", range(3)), *ISING), 0.298303113058 - 0.299141215590j, 1),
        (build(4, ("rxx", 0.3, range(4), [1, 2, 3, 0]), ("rz", 0.4, range(4))), 0.666284247103 - 0.686031950773j, 1),
        (
            build(3, ("rxx", 0.9, 0, 1), ("cp", 0.4, 0, 1), ("rxx", 0.7, 1, 2), ("rxx", 0.5, 0, 1)),
            0.726451663436 - 0.039365505738j,
            2,
        ),
    ],
)
def test_circuits_as_people_write_them(circuit, amplitude, branches, level):
    run = backend.simulate(compiled(circuit, level))
    assert run.amplitude([0] * circuit.num_qubits) == pytest.approx(amplitude, abs=1e-11)
    assert run.branches <= branches


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ANGLES)
def test_one_doubling_for_each_costly_gate(name, kind, level):
    rng = np.random.default_rng([KINDS.index(kind), LEVELS.index(level)])
    ring, layers, routed = (rng.random(3) < [0.4, 0.5, 0.3]).tolist()
    circuit = costly(kind, ANGLES[name], rng, n=5, count=2, ring=ring, layers=layers, depth=3)
    device = {"coupling_map": CouplingMap.from_grid(2, 3)} if routed else {}
    circuit = compiled(circuit, level, rng.choice(["cx", "cz", "ecr"]), **device)
    # From level 2 on, Qiskit rounds angles that are nearly right, which leaves a circuit of another cost.
    rounded = name == "nearly right" and level in (2, 3)
    most = None if rounded else 4 * (2 if layers or kind == "ising" else 1)
    assert_simulated(circuit, rng.integers(0, 2, 5), most, 1e-7 if name == "nearly right" else 1e-11)


@pytest.mark.parametrize("level", [None, 1, 2])
@pytest.mark.parametrize("kind", ["swap", "mixed", "ising"])
def test_the_cost_of_many_gates_on_many_qubits_in_any_order(kind, level):
    rng = np.random.default_rng(1)
    circuit = costly(kind, ANGLES["generic"], rng, n=16, count=10, ring=True, layers=True, depth=8)
    if level != 2:
        circuit = QuantumCircuit(18).compose(circuit, rng.permutation(18)[:16].tolist())
    assert backend.simulate(compiled(circuit, level)).branches <= 2**11


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("qubit", [1, 2])
def test_a_rotation_between_two_gates_on_one_pair(level, qubit):
    hop = ("append", XXPlusYYGate(0.9, 0.3), [1, 2])
    circuit = among_matchgates(build(4, hop, ("rx", 0.7, qubit), hop, ("rxx", 0.4, 1, 2)))
    assert_simulated(compiled(circuit, level), "0110", 2)


@pytest.mark.parametrize("level", [None, 2])
def test_a_heisenberg_chain_costs_one_doubling_a_bond(level):
    circuit = build(4, *[("unitary", random_unitary(2, j), [j]) for j in range(4)])
    for j, name in itertools.product([0, 2, 1, 0, 2, 1], ["rxx", "ryy", "rzz"]):
        getattr(circuit, name)(0.3, j, j + 1)
    assert_simulated(compiled(circuit, level), "0100", 2**7)


@pytest.mark.parametrize("level", [None, 1, 3])
@pytest.mark.parametrize("inp", ["10000110", "11000010"])
def test_two_rings_joined_by_controlled_phases(level, inp):
    circuit = QuantumCircuit(8)
    for step in range(2):
        for spin, j in itertools.product(range(2), range(4)):
            circuit.append(XXPlusYYGate(0.5 + 0.1 * j, 0.2), [2 * j + spin, (2 * j + 2) % 8 + spin])
        circuit.cp(0.8, 2 * step, 2 * step + 1)
    assert assert_simulated(compiled(circuit, level), inp, 4).cost.string_branches == 1


@pytest.mark.parametrize("level", [None, 2])
def test_distant_rzz_among_rxx_are_phases_and_not_strings(level):
    circuit = QuantumCircuit(8)
    for step in range(4):
        circuit.rxx(0.3, range(7), range(1, 8))
        circuit.rzz(0.4, [step, 7 - step], [step + 3, 3 - step])
    assert assert_simulated(compiled(circuit, level), "01101000", 2**8).cost.string_branches == 1


@pytest.mark.parametrize("pair", [(0, 1), (3, 4), (4, 0)])
def test_a_swap_that_the_compiler_took_out_of_a_ring(pair):
    step = costly("cp", ANGLES["generic"], np.random.default_rng(0), n=5, count=0, ring=True, depth=2)
    circuit = compiled(step.compose(build(5, ("swap", *pair))).compose(step), 2)
    assert circuit.layout.final_index_layout() != list(range(5))
    assert_simulated(circuit, "01101", 2)


def test_a_rotation_within_one_matrix_on_the_closing_bond_of_a_ring():
    ring = brickwork(4, 2).compose(build(4, ("append", XXPlusYYGate(0.9, 0.3), [3, 0]), ("rz", 0.3, 0)))
    gate = Operator(brickwork(2, 1).compose(build(2, ("rx", 0.7, 0))).compose(brickwork(2, 1, seed=1)))
    assert_simulated(ring.compose(build(4, ("unitary", gate, [3, 0]))).compose(ring), "0110", 2)


@pytest.mark.parametrize("level", [None, 1, 3])
@pytest.mark.parametrize("pair", [(3, 4), (1, 6), (0, 7)])
def test_two_rings_side_by_side(pair, level):
    hops = [("append", XXPlusYYGate(0.5 + 0.1 * j, 0.2), [j, j // 4 * 4 + (j + 1) % 4]) for j in range(8)]
    assert_simulated(compiled(build(8, *hops, ("cp", 0.8, *pair), *hops), level), "10000110", 2)


@pytest.mark.parametrize(
    ("gates", "most"),
    [
        ([("rxx", 0.7, 3, 0), ("rx", 0.3, 3), ("cz", 0, 1), ("cp", 0.2, 2, 3), ("rxx", 0.2, 0, 4), ("rz", 1.3, 0)], 2),
        ([("rx", 1.3, 2), ("rzz", 0.5, 1, 2), ("hop", 1.0, 1, 3), ("rzz", 0.4, 4, 0), ("rx", 1.0, 0), ("cz", 0, 3)], 4),
        (
            [("cx", 2, 0), ("cp", 0.8, 4, 0), ("ryy", 0.4, 2, 4), ("rzz", 0.4, 1, 2), ("cz", 4, 2), ("hop", 1.3, 2, 3)],
            8,
        ),
    ],
)
def test_qubits_choose_their_axes_to_suit_their_partners(gates, most):
    gates = [("append", XXPlusYYGate(gate[1]), gate[2:]) if gate[0] == "hop" else gate for gate in gates]
    assert_simulated(build(5, *gates), "00000", most)


def test_a_ring_of_both_parities_beside_other_modes():
    circuit = build(7, ("rxx", 0.4, 4, 5), ("rz", 0.3, 5), ("ryy", 0.2, 4, 5), ("ry", 0.3, 6))
    for _ in range(3):
        circuit.rzz(0.3, range(4), [1, 2, 3, 0])
        circuit.rx(0.5, range(4))
    assert_simulated(circuit, "0100101", 2)


@pytest.mark.parametrize("level", [None, 2])
@pytest.mark.parametrize(
    ("gate", "most"),
    [
        (("unitary", random_unitary(4, 1), [1, 2]), 16),
        (("unitary", random_unitary(4, 2), [3, 0]), 16),
        (("cx", 1, 2), 4),
        (("cx", 3, 1), 4),
        (("h", 2), 2),
        (("u", 0.3, 0.4, 0.5, 1), 2),
        (("rzx", 0.4, 3, 0), 2),
        (("rxx", 0.4, 1, 3), 2),
        (("append", XXPlusYYGate(0.7, 0.2), [1, 3]), 4),
        (("swap", 0, 2), 8),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else None,
)
def test_any_other_gate_costs_branches(gate, most, level):
    assert_simulated(compiled(among_matchgates(build(5, gate)), level), "01100", most)


@pytest.mark.parametrize("pair", [(1, 4), (4, 2)])
@pytest.mark.parametrize(
    ("gate", "most"),
    [
        (("unitary", random_unitary(4, seed=1)), 16),
        (("append", DCXGate()), 16),
        (("append", SwapGate()), 8),
        (("append", XXPlusYYGate(2.6, 0.3)), 4),
        (("append", XXPlusYYGate(np.pi)), 4),
    ],
)
def test_a_distant_gate_near_a_swap_is_not_taken_for_routing(gate, most, pair):
    assert_simulated(among_matchgates(build(7, (*gate, pair))), "0100110", most)


@pytest.mark.parametrize("level", [None, 0, 2])
@pytest.mark.parametrize(("letters", "most"), [("XYZXI", 2), ("ZIZZI", 2), ("IYZZX", 1), ("XIZIY", 2), ("YYYYY", 2)])
def test_pauli_rotations(letters, most, level):
    assert_simulated(compiled(among_matchgates(evolution((letters, 0.4))), level), "10010", most)


@pytest.mark.parametrize(
    ("circuit", "most"),
    [
        (evolution(("ZZII", 0.3), ("IZIZ", 0.2), ("ZZZI", 0.1), ("IIII", 0.5)), 8),
        (evolution(("XZYI", 0.3), ("IXXI", 0.2), ("IIIZ", 0.1), ("IIYY", 0.5)), 1),
        (evolution(("XZZI", 0.3), ("ZIYI", 0.2)), 4),
        (evolution(("XYXI", np.pi / 2), ("IIII", 0.2)), 1),
        (build(4, ("unitary", random_unitary(8, 3), [3, 0, 1])), 64),
        (build(4, ("ccx", 0, 1, 3)), None),
    ],
)
def test_wider_gates(circuit, most):
    assert_simulated(among_matchgates(circuit), "1100", most)


@pytest.mark.parametrize(
    ("gate", "most"),
    [(("ccx", 4, 0, 2), 12), (("ccz", 1, 2, 3), 8), (("cswap", 3, 1, 2), 12), (("mcp", 0.3, [0, 1, 2], 4), 16)],
)
def test_a_controlled_gate_is_expanded_as_a_whole(gate, most):
    assert_simulated(among_matchgates(build(5, gate)), "01100", most)


def test_a_controlled_gate_of_cirq_is_expanded_as_a_whole():
    q = cirq.LineQubit.range(4)
    chain = [(cirq.XX(a, b) ** 0.3, cirq.ISWAP(a, b) ** 0.4) for a, b in itertools.pairwise(q)]
    circuit = cirq.Circuit(chain, cirq.CCX(q[0], q[3], q[1]), chain)
    run = gg.backend("cirq").simulate(circuit)
    assert run.branches <= 12
    found = run.amplitude(list(itertools.product((0, 1), repeat=4)))
    np.testing.assert_allclose(found, circuit.unitary()[:, 0], atol=1e-10)


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize(("angle", "most"), [(np.pi / 4, 2), (np.pi / 2, 1)])
def test_a_transpiled_pauli_rotation_by_a_right_angle(angle, most, level):
    assert_simulated(compiled(among_matchgates(evolution(("YIYZIX", angle))), level), "010010", most)


def test_a_wide_sum_that_does_not_commute_is_refused_with_a_remedy():
    terms = [("I" * j + pair + "I" * (8 - j), 0.3) for j in range(9) for pair in ("XX", "YY", "ZZ")]
    with pytest.raises(gg.NotGaussianError, match="got PauliEvolution on .* product formula"):
        backend.simulate(brickwork(10, 1).compose(evolution(*terms)).compose(brickwork(10, 2)))


@pytest.mark.parametrize("basis", "zy")
@pytest.mark.parametrize("level", [None, 2])
def test_ladders_are_free_among_gates_that_are_not(basis, level):
    circuit = QuantumCircuit(5)
    for low, high in [(0, 3), (1, 4), (0, 2)]:
        for end in "XY":
            ladder(circuit, end + "Z" * (high - low - 1) + end, list(range(low, high + 1)), 0.4)
    circuit = circuit.compose(build(5, ("cz", 0, 4), ("rxx", 0.3, 0, 1), ("cp", 0.5, 1, 3))).compose(circuit)
    assert_simulated(compiled(in_basis(circuit, basis), level), "01001", 4 if basis == "z" else 8)


@pytest.mark.parametrize("angle", [0.7, 3 * np.pi / 4])
def test_a_distant_hop_among_ladders(angle):
    circuit = brickwork(5, 2)
    ladder(circuit, "XZZZY", range(5), 0.4, "fountain")
    circuit.append(XXPlusYYGate(angle, 0.3), [1, 3])
    assert_simulated(circuit.compose(brickwork(5, 2)), "01001", 4)


def test_a_ladder_about_a_tilted_axis_is_no_single_rotation():
    circuit = brickwork(4, 2)
    circuit.rx(0.3, 1)
    ladder(circuit, "XZXX", range(4), 0.2)
    circuit.rx(-0.3, 1)
    assert_simulated(circuit, "0110")


_ANY_GATE = st.one_of(
    st.tuples(st.sampled_from(["h", "s", "x", "sx"]), st.integers(0, 3)),
    st.tuples(st.sampled_from(["rz", "rx"]), angles, st.integers(0, 3)),
    st.builds(lambda g, q: (g, *q[:2]), st.sampled_from(["cx", "cz", "swap", "iswap"]), st.permutations(range(4))),
    st.builds(lambda g, t, q: (g, t, *q[:2]), st.sampled_from(["rxx", "cp", "cry"]), angles, st.permutations(range(4))),
)


@given(st.lists(_ANY_GATE, max_size=10), st.text("01", min_size=4, max_size=4), st.sampled_from([None, 2]))
def test_any_circuit_is_right(gates, inp, level):
    assert_simulated(compiled(build(4, *gates), level), inp, tolerance=1e-7)


@pytest.mark.parametrize("first", ["y basis", "any gates"])
def test_a_ladder_and_an_idle_qubit_behind_complex_gates(first):
    gates = [KETS["y"].conj().T if first == "y basis" else random_unitary(2, j) for j in range(6)]
    circuit = build(6, *[("unitary", gate, [j]) for j, gate in enumerate(gates)])
    circuit.compose(brickwork(5, 2), inplace=True)
    ladder(circuit, "XZZZY", range(5), 0.4, "fountain")
    assert_simulated(circuit.compose(brickwork(5, 2)), "010011", 2)


def test_ladders_alone_behind_a_first_layer():
    circuit = build(5, *[("unitary", random_unitary(2, j), [j]) for j in range(5)])
    for letters in ("XZZZY", "YZZZY"):
        ladder(circuit, letters, range(5), 0.4, "fountain")
        circuit.rxx(0.3, [0, 2], [1, 3])
    assert_simulated(circuit, "01001", 2)


def test_idle_qubits_are_left_off_the_line():
    run = assert_simulated(
        build(6, ("h", 0), ("rxx", 0.3, 4, 1), ("swap", 1, 3), ("y", 2), ("swap", 0, 5)), "101001", 1
    )
    assert (run.qubits, run._modes) == (6, 2)


def test_a_tiny_rotation_is_kept_under_a_smaller_atol_and_on_an_idle_qubit():
    circuit = among_matchgates(build(4, ("rx", 1e-9, 1)))
    assert backend.simulate(circuit).branches == 1
    expected = state_vector(circuit, "0000")[0b0100]
    assert backend.simulate(circuit, atol=1e-12).amplitude("0100") == pytest.approx(expected, rel=1e-4, abs=0)
    assert backend.simulate(build(2, ("ry", 2e-9, 1))).amplitude("01") == pytest.approx(1e-9, rel=1e-6, abs=0)


@pytest.mark.parametrize("where", ["first", "between", "last"])
def test_rotations_that_are_rounded_away_give_a_warning_once_they_add_up(where):
    chain, layer = brickwork(6, 2), build(6, ("rx", 1.5e-8, range(6)))
    phases = build(6, ("cp", 9e-9, 0, 3)).compose(chain)
    parts = {"first": [layer, chain], "between": [phases] * 10, "last": [chain, layer]}[where]
    with pytest.warns(UserWarning, match="together they are off by up to"):
        assert backend.simulate(functools.reduce(QuantumCircuit.compose, parts)).branches == 1


def test_observables_name_the_qubits_of_the_source():
    source = costly("mixed", ANGLES["generic"], np.random.default_rng(3), n=4, count=2, layers=True, depth=2)
    routed = compiled(source, 2, coupling_map=CouplingMap.from_line(6), initial_layout=[4, 0, 2, 5])
    observable = SparsePauliOp(["IXZI", "YIIZ"], [0.5, 2])
    expected = Statevector(source).expectation_value(observable)
    assert backend.simulate(routed).expectation(observable) == pytest.approx(expected, abs=1e-9)


def test_a_circuit_that_conserves_particles_has_exact_zeros():
    operator = ffsim.random.random_ucj_op_spin_balanced(3, interaction_pairs=([(0, 1)], [(1, 1), (2, 2)]), seed=1)
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)), range(6))
    circuit.append(ffsim.qiskit.UCJOpSpinBalancedJW(operator), range(6))
    run = assert_simulated(circuit, "000000", 16)
    assert (run.cost.string_branches, run.amplitude("111110")) == (1, 0)


def test_the_gates_that_branch_are_named():
    program = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\n'
    hops = "rxx(0.3) q[0],q[1]; rxx(0.4) q[2],q[3]; rz(0.3) q; rxx(0.5) q[1],q[2]; rz(0.2) q;" * 3 + "\n"
    circuit = backend.loads(program + hops + "cp(0.3) q[0],q[2];\n" + hops + "rx(0.2) q[1];\n" + hops)
    with pytest.raises(ValueError, match=r"cp on q\[0\], q\[2\] .* line 5.*rx on q\[1\] .* line 7.*estimate"):
        backend.simulate(circuit, max_branches=2).amplitude("0000")


def test_the_two_parities_of_the_input_count_towards_a_refusal_that_names_lines():
    program = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\nry(0.3) q;\n'
    hops = "rxx(0.3) q[0],q[1]; rxx(0.4) q[2],q[3]; rz(0.3) q; rxx(0.5) q[1],q[2]; rz(0.2) q;" * 3 + "\n"
    circuit = backend.loads(program + hops + "cp(0.3) q[0],q[2];\n" + hops)
    with pytest.raises(ValueError, match=r"cp on q\[0\], q\[2\] .* line 6"):
        backend.simulate(circuit, max_branches=2).amplitude("0000")


def test_the_reference_circuits_need_no_basis(shared):
    for row in json.loads((shared / "circuits" / "expected.json").read_text()):
        if len(row["input"]) > 16:
            continue
        circuit = backend.load(shared / "circuits" / row["file"]).remove_final_measurements(inplace=False)
        assert backend.simulate(circuit).branches <= (1 if row["basis"] == "z" else 2)
        turn = build(circuit.num_qubits, *[("unitary", KETS[row["basis"]], [j]) for j in range(circuit.num_qubits)])
        run = backend.simulate(turn.compose(circuit).compose(turn.inverse()), row["input"])
        assert run.amplitude(row["output"]) == pytest.approx(np.exp(row["log_abs"] + 1j * row["phase"]), abs=2e-9)


def test_cirq_circuits():
    qubits = [*cirq.GridQubit.rect(2, 2), cirq.NamedQubit("idle")]
    a, b, c, d, _ = qubits
    step = [cirq.FSimGate(0.4, 0.3)(a, b), cirq.ISWAP(b, d) ** 0.3, cirq.givens(0.5)(d, c), cirq.ISWAP(c, a) ** 0.2]
    circuit = cirq.Circuit(cirq.H(a), step, cirq.CZ(a, d), cirq.SWAP(b, d), step, cirq.Y(c) ** 0.3, cirq.measure(a))
    run = gg.backend("cirq").simulate(circuit, "10110", qubit_order=qubits[::-1])
    expected = circuit.unitary(qubits[::-1])[:, 0b10110]
    np.testing.assert_allclose(run.amplitude([f"{k:05b}" for k in range(32)]), expected, atol=1e-12)
    assert run.branches <= 2**5


def test_a_first_reset_needs_the_input_zero():
    circuit = build(2, ("reset", 0), ("rxx", 0.3, 0, 1))
    assert backend.simulate(circuit, "01").amplitude("01") == pytest.approx(np.cos(0.15))
    with pytest.raises(ValueError, match=r"begins with a reset; got 1 on q\[0\]"):
        backend.simulate(circuit, "10")


@pytest.mark.parametrize(
    ("circuit", "options", "cause"),
    [
        (build(2), {"inp": "0"}, "inp to be 2 bits"),
        (build(2), {"inp": "02"}, "inp to be 2 bits"),
        (build(2), {"inp": [0, 0.5]}, "inp to be 2 bits"),
        (build(2), {"atol": 0}, "atol"),
        (build(2), {"max_branches": 0}, "max_branches"),
        (QuantumCircuit(), {}, "at least one qubit"),
        (build(3, ("cx", 1, 2), ("rxx", np.nan, 0, 1)), {}, "finite parameters; got rxx"),
        (build(2, ("rz", np.inf, 0)), {}, "finite parameters; got rz"),
        (build(2, ("measure_all",), ("x", 1)), {}, "mid-circuit"),
    ],
)
def test_bad_input_to_simulate(circuit, options, cause):
    with pytest.raises(ValueError, match=cause):
        backend.simulate(circuit, **options)


def test_the_oracle_of_a_routed_circuit_is_that_of_its_source():
    source = brickwork(3, 3)
    routed = compiled(source, 1, coupling_map=CouplingMap.from_line(5), initial_layout=[4, 0, 2])
    np.testing.assert_allclose(state_vector(routed, "100"), state_vector(source, "100"), atol=1e-12)


def test_rng_is_another_name_for_seed():
    circuit = brickwork(4, 2).measure_all(inplace=False)
    shots = [backend.sampler(**{name: 3}).run([circuit]).result()[0].data.meas.array for name in ("seed", "rng")]
    np.testing.assert_array_equal(*shots)
    qubit = cirq.LineQubit(0)
    coin = cirq.Circuit(cirq.H(qubit), cirq.measure(qubit))
    one, other = (gg.backend("cirq").simulator(**{name: 3}).run(coin, repetitions=64) for name in ("seed", "rng"))
    assert one == other
    for make in (backend.sampler, gg.backend("cirq").simulator):
        with pytest.raises(ValueError, match="got both"):
            make(seed=1, rng=1)
