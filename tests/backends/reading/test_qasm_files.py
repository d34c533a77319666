"""OpenQASM as people save it, in both versions, and the limits on its size."""

import codecs
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qubit_oracle import assert_recognised, brickwork

import gaussgroup as gg
from gaussgroup_backends._reading import limits, text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the notes have tests of their own
backend = gg.backend("qiskit")
TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
BODY = "x q[0];\nh q[0]; // café, Schrödinger\nh q[1];\ncx q[0], q[1];\nrz(0.3) q[1];\ncx q[0], q[1];\nh q;\n"
CLEAN = {2: TWO + "qreg q[2];\n" + BODY, 3: THREE + "qubit[2] q;\n" + BODY}


def source_circuit():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.rxx(0.3, 0, 1)
    return circuit


SAVED = {
    "utf-8": lambda s: s.encode(),
    "bom": lambda s: s.encode("utf-8-sig"),
    "two boms": lambda s: codecs.BOM_UTF8 + s.encode("utf-8-sig"),
    "utf-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda s: codecs.BOM_UTF16_BE + s.encode("utf-16-be"),
    "utf-16-le unmarked": lambda s: s.encode("utf-16-le"),
    "utf-16-be unmarked": lambda s: s.encode("utf-16-be"),
    "utf-32": lambda s: s.encode("utf-32"),
    "cp1252": lambda s: s.encode("cp1252"),
    "shift-jis": lambda s: s.replace("café, Schrödinger", "表示能").encode("shift_jis"),
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "tabs": lambda s: s.replace(" ", "\t").encode(),
    "no-break spaces": lambda s: s.replace(" ", "\xa0").encode(),
    "no last newline": lambda s: s.rstrip().encode(),
    "comment at the end": lambda s: (s + "// qreg big[1000000000];").encode(),
    "comments first": lambda s: ("\n// OPENQASM 9;\n/* two\nlines */ " + s).encode(),
    "no version line": lambda s: s.split("\n", 1)[1].encode(),
}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(tmp_path, form, version):
    path = tmp_path / "mes circuits" / "essai à deux.txt"
    path.parent.mkdir()
    path.write_bytes(SAVED[form](CLEAN[version]))
    for circuit in (backend.load(path), backend.load(str(path)), backend.load(io.BytesIO(path.read_bytes()))):
        assert circuit.metadata["qasm_version"] == version
        assert Operator(circuit) == Operator(source_circuit())


def test_includes_are_read_from_the_folder_of_the_file(tmp_path):
    (tmp_path / "my gates.inc").write_text("// ü\ngate bond(t) a, b {\n rxx(t) a, b;\n}", encoding="utf-16")
    (tmp_path / "main.qasm").write_text(TWO + 'include "my gates.inc";\nqreg q[2];\nx q[0]; bond(0.3) q[0], q[1];')
    assert_recognised(backend.load(tmp_path / "main.qasm"), source_circuit())
    (tmp_path / "main.qasm").write_text(TWO + 'include "my gates.inc";\nqreg q[2];\nnonsense q;')
    with pytest.raises(ValueError, match="line 5"):
        backend.load(tmp_path / "main.qasm")
    (tmp_path / "my gates.inc").write_text('include "my gates.inc";')
    with pytest.raises(ValueError, match="include itself"):
        backend.load(tmp_path / "main.qasm")


def test_gates_have_qiskits_phases_unless_the_file_defines_them():
    calls = "qreg q[2]; rz(0.4) q[0]; sx q[1]; rzz(0.3) q[0], q[1]; u0(5) q[0];"
    expected = QuantumCircuit(2)
    expected.rz(0.4, 0)
    expected.sx(1)
    expected.rzz(0.3, 0, 1)
    assert Operator(backend.loads(TWO + calls)) == Operator(expected)
    expected.global_phase = 0.15
    own = "gate rzz(t) a, b { cx a, b; u1(t) b; cx a, b; }"
    assert Operator(backend.loads(TWO + own + calls)) == Operator(expected)


def test_two_files_may_define_one_name_differently():
    calls = "qreg q[3]; g(0.3) q[0], q[1]; g(0.3) q[2], q[1]; g(0.4) q[0], q[1]; g(0.3) q[1], q[2];"
    first = backend.loads(TWO + "gate g(t) a, b { rxx(t) a, b; s a; }" + calls)
    second = backend.loads(TWO + "gate g(t) a, b { rz(t) a; rxx(0.1) a, b; }" + calls)
    assert_recognised(first.compose(second))


def test_load_and_loads_point_to_each_other(tmp_path):
    for text_or_bytes in (io.StringIO(CLEAN[2]), CLEAN[2].encode()):
        with pytest.raises(TypeError, match="binary stream; got .* loads"):
            backend.load(text_or_bytes)
    with pytest.raises(TypeError, match="as a string; got .*Path. For a file, use load"):
        backend.loads(tmp_path / "a.qasm")


def test_gphase_alone():
    element = backend.recognize(backend.loads("OPENQASM 3;\nqubit q;\ngphase(0.25);"))
    assert element.amplitude() == pytest.approx(np.exp(0.25j))


def _exported(physical):
    circuit = brickwork(3, 2)
    if physical:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "cz"], coupling_map=CouplingMap.from_line(3))
    circuit.measure_all()
    return qasm3.dumps(circuit)


@pytest.mark.parametrize(
    "program",
    [
        _exported(physical=False),
        _exported(physical=True),
        THREE
        + "qubit a; qubit[2] b; bit c; bit[2] d; U(0.1, π/3, 3*pi/4) a; CX a, b[1]; c = measure a; d = measure b;",
        THREE + "gate g(t) _a, _b { gphase(-t/2); cphase(t) _a, _b; phase(t) _a; } qubit[2] q; g(1) q[1], q[0];",
        THREE + "qubit[2] q; u1(.1) q; u2(.1, .2) q; u3(1, 2, 3) q; id q; sx q; cu(1, 2, 3, 4) q[0], q[1];",
        THREE + "gate g a { gphase(0.3); } qreg q[2]; g q; crz(1e-1) q[0], q[1]; swap q[0], q[1];",
    ],
)
def test_the_fast_route_for_version_3_agrees_with_qiskits_importer(program):
    expected = qasm3.loads(program)
    circuit = backend.loads(program)
    assert circuit.count_ops().get("measure") == expected.count_ops().get("measure")
    np.testing.assert_allclose(
        *(Operator(c.remove_final_measurements(False)).data for c in (circuit, expected)), atol=1e-13
    )


@pytest.mark.parametrize(
    "body",
    [
        "rz(1/2) q[0]; rz((1 + 2)/2*pi) q[1];",
        "inv @ s q[0]; pow(-3) @ t q[1]; ctrl @ gphase(0.2) q[0]; inv @ gphase(0.1);",
        "let ends = q[0:1]; x ends; rz(tau/3) q[-1];",
    ],
)
def test_the_rest_of_version_3_means_what_it_means_to_qiskit(body):
    program = THREE + "qubit[2] q;" + body
    assert_recognised(backend.loads(program), qasm3.loads(program))


@pytest.mark.parametrize(
    ("general", "plain"),
    [
        ("gate g(theta, phi) a { rz(theta) a; p(phi) a; } g(1, 2) q[0]; inv @ id q;", "rz(1) q[0]; p(2) q[0];"),
        (
            "gate f(z1, b) a { gphase(z1); p(b) a; } gate g(y1, c) a { f(c, y1 / 2) a; } inv @ g(1, 2) q[1];",
            "gphase(-2); p(-0.5) q[1];",
        ),
        ("for int i in [1:3] { rz(i / 2) q[0]; }", "rz(2) q[0];"),
        ("for int i in [2:-1:1] { x q[i]; s q[i - 1]; }", "x q[2]; s q[1]; x q[1]; s q[0];"),
        ("for int i in {-1, 2} { p(0.1 * i) q[i]; }", "p(0.1) q[2];"),
        (
            "for uint n in [1:3] { for int i in [0:1] { for int j in [i + 1:2] { p(0.1 * j) q[i]; } } }",
            "p(0.9) q[0]; p(0.6) q[1];",
        ),
    ],
)
def test_what_qiskits_general_importer_would_misread_or_refuse(general, plain):
    assert_recognised(backend.loads(THREE + "qubit[3] q;" + general), qasm3.loads(THREE + "qubit[3] q;" + plain))


def test_a_loop_in_version_3():
    circuit = backend.loads(THREE + "qubit q; for int i in [1:4] { p(0.1) q; }")
    assert backend.recognize(circuit).amplitude([1], [1]) == pytest.approx(np.exp(0.4j))


def test_what_qiskit_exports_in_version_2():
    program = qasm2.dumps(brickwork(3, 2))
    assert_recognised(backend.loads(program), QuantumCircuit.from_qasm_str(program))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty file"),
        (b"// nothing\n", "empty file"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "line 1: expected OpenQASM text"),
        ((TWO + "qreg café[1];").encode("cp1252"), "line 3: .*save the file as UTF-8"),
        (b"OPENQASM 4.0;", "OpenQASM 2 or 3"),
        ((TWO + "/* a\nb */ qreg q[2];\nrz(0.1 q[0];").encode(), "invalid OpenQASM 2: line 5"),
        ((TWO + "qreg q[2];\nx q[2];").encode(), "line 4"),
        ((TWO + "qreg q[2];\nx q[99999999999999999999999];").encode(), "index"),
        ((TWO + 'include "absent.inc";').encode(), "cannot find the included file 'absent.inc'"),
        ((THREE + "qubit[2] q;\nrz(0.1 q[0];").encode(), "OpenQASM 3: line 4"),
        ((THREE + "qubit[2] q;\nnonsense q[0];").encode(), "OpenQASM 3: line 4: gate 'nonsense'"),
        ((THREE + "qubit[2] q;\nx q[7];").encode(), "out of range"),
        ((THREE + "qubit[1000*1000*1000] q;").encode(), "line 3: expected at most 4,096 qubits"),
    ],
)
def test_bad_files_get_one_line(data, cause, capfd):
    with pytest.raises(ValueError, match=cause) as caught:
        backend.load(io.BytesIO(data))
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


def doubling(times, parameter=""):
    definitions = [f"gate g0{parameter} a {{ x a; }}"]
    definitions += [f"gate g{k + 1}{parameter} a {{ g{k}{parameter} a; g{k}{parameter} a; }}" for k in range(times)]
    return "\n".join(definitions) + "\n"


TOO_LARGE = {
    "qubits": (TWO + "qreg q[1000000000];", "4,096 qubits"),
    "qubits in all": (TWO + "qreg a[4000]; qreg b[97];", "4,096 qubits"),
    "qubits in 3": (THREE + "qubit[1_000_000_000] q;", "4,096 qubits"),
    "physical qubits": (THREE + "x $1000000000;", "4,096 qubits"),
    "bits": (TWO + "qreg q[1]; creg c[1000000000];", "classical bits"),
    "doubling": (TWO + doubling(60) + "qreg q[1]; g60 q[0];", "20,000,000 gates"),
    "doubling in 3": (THREE + doubling(60, "(t)") + "qubit q; inv @ g60(0.1) q;", "20,000,000 gates"),
    "controlled doubling": (THREE + doubling(20) + "qubit[2] q; ctrl @ g20 q[0], q[1];", "50,000 gates"),
    "endless range": (THREE + "qubit q; for int i in [0:10000000000000000000] { x q; }", "20,000,000 gates"),
    "endless while": (THREE + "qubit q; while (true) { }", "unrolled"),
    "broadcast in 3": (THREE + "qubit[4096] q;" + "x q;" * 10_000, "20,000,000 gates"),
    "power": (THREE + "qubit q; rz(9**9**9**9) q;", "too large"),
    "recursion": (THREE + "def f(qubit a) { f(a); } qubit q; f(q);", "fewer levels"),
    "broadcast": (TWO + doubling(14) + "qreg q[4096]; g14 q;", "20,000,000 gates"),
    "barriers": (TWO + "qreg q[4096];" + "barrier q;" * 10_000, "20,000,000 gates"),
    "nesting": (
        TWO + "gate g0 a { x a; }" + "".join(f"gate g{k + 1} a {{ g{k} a; }}" for k in range(5000)),
        "nested at most",
    ),
    "definitions": (TWO + "".join(f"gate g{k} a {{ x a; }}" for k in range(30_000)), "gate definitions"),
    "expression": (TWO + "gate g(t) a { rz(t" + "+t" * 200_000 + ") a; }", "characters"),
    "loop": (THREE + "qubit q; for int i in [0:1000000000000] { x q; }", "20,000,000 gates"),
    "unrolled loop": (THREE + "qubit q; for int i in [0:1000000000000] { rz(i) q; }", "unrolled"),
    "unrolled calls": (THREE + doubling(10) + "qubit q; for int i in [0:99999] { rz(i) q; g10 q; }", "20,000,000"),
    "controls": (THREE + "qubit[41] q; ctrl(40) @ x " + ",".join(f"q[{j}]" for j in range(41)) + ";", "ctrl"),
    "statements in 3": (THREE + "qubit q;" + "inv @ s q;" * 60_000, "reference parser"),
}

_CAPPED = """
import json, resource, sys
import gaussgroup as gg
backend = gg.backend("qiskit")
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))  # importing Qiskit reserves half of it
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
causes = {}
for path in sys.argv[1:]:
    try:
        backend.recognize(backend.load(path))
    except ValueError as error:
        causes[path] = str(error)
print(json.dumps(causes))
"""


def test_programs_past_the_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path, monkeypatch):
    for name, (program, _) in TOO_LARGE.items():
        (tmp_path / name).write_text(program)
    with open(tmp_path / "size", "wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves memory
    run = subprocess.run(
        [sys.executable, "-c", _CAPPED, *TOO_LARGE, "size"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    causes = json.loads(run.stdout)
    assert "bytes" in causes["size"]
    for name, (_, cause) in TOO_LARGE.items():
        assert cause in causes[name]


def test_a_stream_is_refused_at_the_limit_too():
    with pytest.raises(ValueError, match="bytes"):
        text.read_bytes(io.BytesIO(b" " * 11), most=10)


def test_the_limits_leave_room_for_real_use():
    assert backend.loads(TWO + "qreg q[4096]; x q;").num_qubits == 4096
    assert backend.loads(TWO + doubling(24) + "qreg q[1]; g24 q[0];").count_ops() == {"g24": 1}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("piece", [1, 2, 3, 7, 1000])
def test_a_large_file_has_its_statements_counted_in_pieces(monkeypatch, encoding, piece):
    data = "a; // ;;\r\n/* ; **/ b; /*/ ; */ 1/2; /**/ c; // ;\rd;".encode(encoding)
    counts = []
    monkeypatch.setattr(text, "MAX_GATES", 10)
    monkeypatch.setattr(text, "_CHUNK", piece)
    monkeypatch.setattr(text, "check_size", lambda gates, _: counts.append(gates))
    assert text.read_bytes(io.BytesIO(data)) == data
    assert counts[-1] == 5
