"""Files compiled for devices: the line, idle qubits, routing swaps, measurements, resets, and refusals that help."""

import json
import re

import cirq
import device_chains
import numpy as np
import pytest
from places import ROOT
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qubit_oracle import assert_same, brickwork, in_basis, operator

import gaussgroup as gg
from gaussgroup.cli import _commands

backend = gg.backend("qiskit")
TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
GATES = ["rz", "sx", "x", "cx"]


def value(result):
    return complex(result["real"], result["imag"])


def compiled(source, level, device=None, dumps=qasm2.dumps, **options):
    options |= {"optimization_level": level, "coupling_map": device, "seed_transpiler": 1}
    return dumps(transpile(source.measure_all(inplace=False), basis_gates=GATES, **options))


def test_the_oracle_of_the_chains_against_a_state_vector():
    for seed in range(4):
        circuit, covariance = device_chains.chain(5, np.random.default_rng(seed))
        expected = Statevector(circuit.remove_final_measurements(False).reverse_bits()).probabilities()
        found = [device_chains.probability(covariance, f"{k:05b}") for k in range(32)]
        np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(0, 72, 5))
def test_chains_compiled_for_devices(tmp_path, seed):
    assert device_chains.outcome(seed, tmp_path / "chain.qasm", largest=9)[1] == "right"


def test_the_line_is_found_and_idle_qubits_keep_their_bits(ask, run, save):
    rxx = "h {0}; h {1}; cx {0}, {1}; rz({2}) {1}; cx {0}, {1}; h {0}; h {1};\n"
    path = save(THREE + rxx.format("$5", "$1", 0.3) + rxx.format("$1", "$3", 0.5))
    result = ask("track", path)
    assert (result["qubits"], result["output"]) == (6, "000000")
    assert value(result) == pytest.approx(np.cos(0.15) * np.cos(0.25))
    assert ask("track", path, "--input", "101000")["output"] == "101000"
    assert ask("track", path, "--input", "100000", "--output", "001000")["log_abs"] is None
    assert "line = 3,1,5" in run("track", path)[1]
    assert "if --order is left out" in run("track", path, "--order", "0,1,2,3,4,5")[2]


@pytest.mark.parametrize("basis", "zx")
def test_routing_swaps_are_followed_with_the_phase(ask, save, basis):
    routed = transpile(
        brickwork(4, 3), basis_gates=GATES, coupling_map=CouplingMap.from_line(6), initial_layout=[4, 0, 2, 5]
    )
    program = qasm2.dumps(in_basis(routed, basis))
    matrix = operator(QuantumCircuit.from_qasm_str(program), basis)
    for inp in ("000000", "110100", "011011"):
        result = ask("track", save(program), "--input", inp, "--basis", basis)
        assert abs(value(result)) > 0.1
        assert value(result) == pytest.approx(matrix[int(result["output"], 2), int(inp, 2)], abs=1e-12)


@pytest.mark.parametrize("level", [0, 2])
def test_a_swap_that_is_in_the_measurements(ask, run, save, level):
    source = QuantumCircuit(2)
    source.x(0)
    source.rxx(0.3, 0, 1)
    source.swap(0, 1)
    path = save(compiled(source, level))
    assert abs(value(ask("track", path, "--measured", "--output", "01"))) == pytest.approx(np.cos(0.15))
    assert run("track", path, "--measured")[2].count("measurement") == 0
    assert ("permuted" in run("track", path)[2]) == (level == 2)


def test_a_fermionic_swap_that_lost_its_swap(ask, save):
    source = QuantumCircuit(3)
    source.swap(0, 1)
    source.cz(0, 1)
    source.rxx(0.3, 1, 2)
    source.ryy(0.2, 0, 1)
    result = ask("track", save(compiled(source, 2)), "--measured", "--output", "000")
    assert abs(value(result)) == pytest.approx(np.cos(0.15) * np.cos(0.1))


def test_bits_that_nothing_writes_and_qubits_that_nothing_measures(ask, run, save):
    start = TWO + "qreg q[4]; creg c[5]; rxx(0.3) q[0],q[1]; x q[2]; measure q[2] -> c[1]; measure q[0] -> c[4];"
    result = ask("track", save(start), "--measured")
    assert (result["output"], value(result)) == ("10", pytest.approx(np.cos(0.15)))
    assert "may not: qubit 1\n" in run("track", save(start), "--measured")[2]
    assert "may not" not in run("track", save(start + "measure q[1] -> c[0];"), "--measured")[2]
    assert "measured twice" in run("track", save(start + "measure q[2] -> c[0];"), "--measured", "--output=010")[2]
    assert "to have 2 bits" in run("track", save(start), "--measured", "--output", "0000")[2]
    assert "expected final measurements" in run("track", save(TWO + "qreg q[1];"), "--measured")[2]


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_compare_matches_qubits_by_their_measurements(ask, run, save, dumps):
    source = brickwork(5, 3)
    source.x(1)
    plain = save(compiled(source, 0), "plain")
    routed = compiled(source, 1, CouplingMap.from_grid(3, 3), dumps, initial_layout=[8, 0, 5, 1, 6])
    status, out, _ = run("compare", plain, save(routed), "--measured", "--json")
    assert json.loads(out)["verdict"] == ["equal", "equal_up_to_phase"][status]
    assert "same number of qubits" in run("compare", plain, save(routed))[2]
    source.rz(0.1, 2)
    status, _, err = run("compare", save(compiled(source, 0), "turned"), save(routed), "--measured")
    assert (status, "final rotations about Z" in err) == (1, True)
    source.rxx(0.1, 2, 3)
    assert ask("compare", save(compiled(source, 0), "more"), save(routed), "--measured", status=1)["phase"] is None


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ("rxx(0.3) q[0],q[2]; rxx(0.2) q[2],q[1];", "rxx(0.2) q[1],q[2]; rxx(0.3) q[2],q[0]; id q[3];", "equal"),
        ("rxx(0.3) q[0],q[2];", "swap q[1],q[2]; rxx(0.3) q[0],q[1]; swap q[1],q[2];", "equal"),
        ("rxx(0.3) q[0],q[1];", "rxx(0.3) q[0],q[1]; swap q[1],q[2];", "different"),
        ("rxx(0.3) q[0],q[1]; rxx(0.3) q[1],q[2];", "rxx(0.3) q[0],q[2]; rxx(0.3) q[1],q[2];", "different"),
        ("x q[0];", "x q[3];", "different"),
    ],
)
def test_compare_on_lines_that_are_found(run, save, a, b, verdict):
    status, out, err = run("compare", save(f"{TWO}qreg q[4];{a}", "a"), save(f"{TWO}qreg q[4];{b}", "b"))
    assert (status, out.split()[:1]) == (int(verdict != "equal"), [verdict]), err


def test_compare_gives_no_verdict_that_it_cannot_prove(run, save):
    hop, string = "rxx(0.3) q[0],q[2]; x q[1];", "cz q[1],q[2];"
    status, _, err = run("compare", save(f"{TWO}qreg q[3];{hop}", "a"), save(f"{TWO}qreg q[3];{string}{hop}{string}"))
    assert (status, "got two lines" in err) == (2, True)


@pytest.mark.parametrize("options", [[], ["--measured"]])
def test_compare_does_not_call_commuting_gates_in_another_order_different(run, save, options):
    start, end = TWO + "qreg q[4]; creg c[4]; rzz(pi) q[2],q[1];", "measure q -> c;"
    cz, rest = "cz q[1],q[3];", "rzz(pi/2) q[3],q[0]; swap q[2],q[0];"  # each file takes other swaps out of its cz
    status, _, err = run("compare", save(start + cz + rest + end, "a"), save(start + rest + cz + end, "b"), *options)
    assert (status, "got two lines" in err) == (2, True)


@pytest.mark.parametrize("layers", [1, 3, 12])
def test_compress_keeps_the_operator_of_a_routed_file(run, save, layers):
    device = CouplingMap.from_line(6)
    routed = transpile(brickwork(4, layers), basis_gates=GATES, coupling_map=device, initial_layout=[4, 0, 2, 5])
    program = qasm2.dumps(routed)
    result = qasm2.loads(run("compress", save(program), "-o", "-")[1])
    np.testing.assert_allclose(operator(result), operator(QuantumCircuit.from_qasm_str(program)), atol=1e-11)


def test_qpy_keeps_the_layout_and_the_phase(ask, tmp_path):
    source = brickwork(4, 3)
    with (tmp_path / "routed.qpy").open("wb") as stream:
        device = CouplingMap.from_line(6)
        qpy.dump(compiled(source, 1, device, lambda circuit: circuit, initial_layout=[4, 0, 2, 5]), stream)
    for options in ([], ["--measured"]):
        result = ask("track", tmp_path / "routed.qpy", "--input", "0100", "--output", "0010", *options)
        assert (result["qubits"], value(result)) == (4, pytest.approx(operator(source)[2, 4]))


def test_a_first_reset(ask, run, save):
    path = save(TWO + "qreg q[3]; reset q[0]; barrier q; reset q[0]; reset q[1]; rxx(0.3) q[0],q[1];")
    assert value(ask("track", path, "--input", "001")) == pytest.approx(np.cos(0.15))
    assert "begins with a reset; got another on qubit 1" in run("track", path, "--input", "010")[2]
    assert run("track", save(TWO + "qreg q[1]; reset q;", "x"), "--basis", "x")[0] == 2
    assert "dropped 2 first resets" in run("compare", path, path)[2]
    written = qasm2.loads(run("compress", path, "-o", "-")[1])
    assert [(step.name, written.find_bit(step.qubits[0]).index) for step in written[:2]] == [("reset", 0), ("reset", 1)]
    with pytest.warns(UserWarning, match="dropped 2 first resets"):
        assert backend.recognize(backend.load(path)).amplitude() == pytest.approx(np.cos(0.15))


def test_a_refusal_names_an_atol_that_works(ask, run, save):
    h = "u3(1.570796,0,3.141593) q;\n"
    path = save(TWO + "qreg q[2];\n" + h + "cx q[0],q[1]; rz(0.3) q[1]; cx q[0],q[1];\n" + h)
    status, _, err = run("track", path)
    assert status == 2
    atol = re.search(r"try --atol (\S+)", err)[1]
    assert value(ask("track", path, "--atol", atol)) == pytest.approx(np.cos(0.15), abs=1e-5)


@pytest.mark.parametrize(
    ("gates", "cause"),
    [
        ("rxx(0.3) q[0],q[3];\nrxx(0.3) q[3],q[1];\ncp(0.2) q[1],q[2];", r"cp on q\[1\], q\[2\] .* at line 6 .*run"),
        ("rxx(0.3) q[0],q[1];\n\nreset q[1];", r"reset on q\[1\] .* at line 6"),
        ("rzz(0.3) q[0],q[2]; rzz(0.3) q[2],q[1]; rx(0.2) q;", "line 4 .*try --basis x"),
        ("rxx(1) q[0],q[1]; rxx(1) q[1],q[2];\nrxx(1) q[0],q[2];", "line 5 joins qubits that are not neighbours"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_gate(run, save, gates, cause):
    status, _, err = run("track", save(TWO + "qreg q[4];\n" + gates))
    assert status == 2
    assert re.search("in.qasm: .*" + cause, err), err


@pytest.mark.parametrize("fault", [KeyError("k"), RecursionError(), AttributeError("a"), SystemExit(1)])
def test_no_fault_gives_a_traceback_or_the_status_of_compare(run, save, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr(_commands, "_amplitude", fail)
    status, out, err = run("track", save(TWO + "qreg q[1];"))
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_gates_are_counted_after_expansion_too(ask, run, save):
    result = ask(
        "track", save(TWO + "gate g a,b { x a; barrier a; x b; } gate f a,b { g a,b; g b,a; } qreg q[2]; f q[0],q[1];")
    )
    assert (result["gates"], result["expanded_gates"]) == (1, 4)
    assert re.match(
        r"64 qubits, 5 gates \([\d,]{5,} after expansion\)", run("track", ROOT / "examples/kitaev_64.qasm")[1]
    )


@pytest.mark.parametrize("basis", "zxy")
def test_find_order_gives_an_order_for_recognize(basis):
    circuit = in_basis(QuantumCircuit(6).compose(brickwork(5, 3), [2, 5, 0, 3, 1]), basis)
    order = backend.find_order(circuit)
    assert order == [1, 3, 0, 5, 2, 4]
    assert_same(backend.recognize(circuit, basis, order=order), operator(circuit, basis, order))
    with pytest.raises(gg.NotGaussianError, match=re.escape(f"try order={order}")):
        backend.recognize(circuit)


def test_find_order_keeps_an_order_that_works_and_refuses_a_fork():
    circuit = QuantumCircuit(4)
    circuit.rxx(0.3, [1, 2], [2, 3])
    assert backend.find_order(circuit) == [0, 1, 2, 3]
    circuit.rxx(0.3, 0, 2)
    with pytest.raises(gg.NotGaussianError, match=r"joins q\[\d\] and q\[\d\], which closes a ring or makes a fork"):
        backend.find_order(circuit)


def test_find_order_follows_swaps_among_rounded_angles():
    h, hop = "u3(1.570796,0,3.141593) q;", "cx q[{0}],q[{1}]; rz(0.3) q[{1}]; cx q[{0}],q[{1}];"
    swap = "cx q[0],q[3]; cx q[3],q[0]; rz(1e-6) q[3]; cx q[0],q[3];"
    circuit = backend.loads(f"{TWO}qreg q[4]; {h} {hop.format(0, 2)} {swap} {hop.format(3, 1)} {swap} {h}")
    assert backend.find_order(circuit) == [1, 0, 2, 3]


def test_the_note_on_rounded_angles_points_at_the_caller():
    circuit = QuantumCircuit(3)
    for _ in range(20):
        circuit.rxx(0.3, [0, 1], [1, 2])
        circuit.rzz(1e-8, 1, 2)
    for recognize in (backend.recognize, backend.recognize_routed):
        with pytest.warns(UserWarning, match="together they are off") as notes:
            recognize(circuit)
        assert [note.filename for note in notes] == [__file__]


def test_find_order_in_cirq():
    line = [cirq.GridQubit(*place) for place in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    circuit = cirq.Circuit(cirq.reset(line[0]), [cirq.ISWAP(*line[j : j + 2]) ** 0.3 for j in range(3)])
    assert gg.backend("cirq").find_order(circuit) == line
    with pytest.raises(gg.NotGaussianError, match=re.escape(f"order={line}")):
        gg.backend("cirq").recognize(circuit)
    with pytest.warns(UserWarning, match="first resets"):
        element = gg.backend("cirq").recognize(circuit, order=line)
    assert_same(element, circuit[1:].unitary(line))


def test_compare_matches_both_bits_of_a_qubit_that_is_measured_twice(run, save):
    start = TWO + "qreg q[2]; creg c[3]; x q[0]; measure q[0] -> c[0]; measure q[1] -> c[1];"
    again, other = (save(start + f"measure q[{qubit}] -> c[2];", f"{qubit}.qasm") for qubit in (0, 1))
    assert run("compare", again, again, "--measured")[0] == 0
    for path in (other, save(start)):
        status, _, err = run("compare", again, path, "--measured")
        assert status == 2
        assert "measured twice" in err


def test_one_of_a_kind_has_no_plural(run, save, tmp_path):
    path = save(TWO + "qreg q[1]; x q[0];")
    assert run("track", path)[1].startswith("1 qubit, 1 gate, ")
    assert ": 1 gate, " in run("compress", path, "-o", tmp_path / "out.qasm")[1]
    assert "to have 1 bit, " in run("track", path, "--input", "01")[2]
