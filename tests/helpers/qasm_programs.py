"""Random valid programs from the grammar of OpenQASM 2 and 3, damage to them, and the checks on reading both."""

import itertools
import random
import re

import numpy as np
from qasm_oracle import TOKEN, Invalid, interpret
from reading import THREE, TWO, matrix, read

import gaussgroup as gg

STANDARD = {"x": (0, 1), "y": (0, 1), "z": (0, 1), "h": (0, 1), "s": (0, 1), "tdg": (0, 1), "sx": (0, 1), "p": (1, 1)}
STANDARD |= {"rx": (1, 1), "ry": (1, 1), "rz": (1, 1), "U": (3, 1), "u3": (3, 1), "cx": (0, 2), "cz": (0, 2)}
STANDARD |= {"cp": (1, 2), "crz": (1, 2), "swap": (0, 2), "ccx": (0, 3)}
ASIDES = ["// x q[0]; {", "/* h q;\n } */", "@my.note x q[0]; /* {", "pragma include 'a'; z q;", "#pragma ; }"]
WIDTH = 4


class Writer:
    """``ints`` and ``floats`` are the names in scope, and ``qubits`` has the ways to name each qubit."""

    def __init__(self, seed, version):
        self.rng, self.three = random.Random(seed), version == 3
        self.gates = STANDARD | ({"gphase": (1, 0)} if self.three else {})
        self.ints, self.floats, self.qubits, self.subroutines = [], [], [], []
        self.names = (f"n{k}" for k in itertools.count())
        self.has_register = False

    def chance(self, probability):
        return self.rng.random() < probability

    def integer(self, depth=2):
        if depth and self.chance(0.4):
            a, b, k = self.integer(depth - 1), self.integer(depth - 1), self.rng.choice([2, 3, -2])
            return self.rng.choice([f"{a} + {b}", f"{a}-{b}", f"{a}*{b}", f"({a})/{k}", f"{a} % {k}", f"-({a})**2"])
        return self.rng.choice(["0", "1", "2", "3", "0x5", "0b10", *3 * self.ints])

    def angle(self, depth=2):
        if depth and self.chance(0.5):
            a, b = self.angle(depth - 1), self.angle(depth - 1)
            forms = [f"{a} + {b}", f"{a} - {b}", f"{a}*{b}", f"-{a}", f"({a})/4", f"sin({a})", f"1/2*{a}"]
            if self.three:
                return self.rng.choice(
                    [*forms, f"({self.integer()})*{a}", f"float({self.integer()})/3", f"cos({a})**2"]
                )
            return self.rng.choice([*forms, f"cos({a})^2"])
        constants = ["pi", "pi/2", "0", "2", ".5", "1.", "2.5e-1", repr(self.rng.uniform(-7, 7))]
        return self.rng.choice([*constants, *["π", "tau"] * self.three, *3 * self.floats])

    def call(self):
        name = self.rng.choice([name for name, (_, width) in self.gates.items() if width <= len(self.qubits)])
        angles, width = self.gates[name]
        modifiers = ""
        while self.three and self.chance(0.25):
            kind = self.rng.choice(["inv", "pow(2)", "pow(-3)", "pow(0)", "pow(0.5)", "ctrl", "negctrl", "ctrl(2)"])
            more = {"ctrl": 1, "negctrl": 1, "ctrl(2)": 2}.get(kind, 0)
            if width + more <= len(self.qubits):
                modifiers, width = f"{kind} @ {modifiers}", width + more
        operands = [self.rng.choice(names) for names in self.rng.sample(self.qubits, width)]
        if self.has_register and width in (1, 2) and name != "gphase" and self.chance(0.3):
            operands = self.registers(width)
        arguments = f"({', '.join(self.angle() for _ in range(angles))})" if angles else ""
        separator = self.rng.choice([", ", ",", " ,\n "])
        return f"{modifiers}{name}{arguments} {separator.join(operands)};"

    def registers(self, width):
        if not self.three:
            return [["q"], self.rng.choice([["q", "r[0]"], ["r[0]", "q"]])][width - 1]
        if width == 1:
            ranges = ["q", "q[0:-1]", "q[1:]", "q[:1]", "q[-2:2]", "q[0:2:2]", "q[2:-1:0]", "q[{2, 0}]"]
            return [self.rng.choice([*ranges, f"q[({self.integer()}) % 3]"])]
        return self.rng.choice([["q[0:1]", "q[1:2]"], ["r", "q"], ["q[{0, 1}]", "q[-1]"], ["q[-1:-1:1]", "q[1:-1:0]"]])

    def block(self, depth, ints=(), floats=(), first=""):
        outer = self.ints, self.floats
        self.ints, self.floats = [*self.ints, *ints], [*self.floats, *floats]
        body = [self.statement(depth - 1) for _ in range(self.rng.randint(0, 3))]
        self.ints, self.floats = outer
        return "{ " + first + self.rng.choice([" ", "\n  "]).join(body) + " }"

    def statement(self, depth):
        if not self.three or depth <= 0 or self.chance(0.6):
            return self.call()
        name = next(self.names)
        match self.rng.randrange(7):
            case 0 | 1:
                values = self.rng.choice(["[0:2]", "[1:1]", "[2:1]", "[3:-2:-1]", "[0:2:3]", "{2, -1}"])
                jump = self.rng.choice(["", "", f"if ({name} == 1) break; ", f"if ({name} < 1) {{ continue; }} "])
                return f"for int {name} in {values} {self.block(depth, [name] * self.chance(0.7), first=jump)}"
            case 2:
                return f"for float {name} in {{0.5, {self.angle()}}} {self.block(depth, floats=[name])}"
            case 3:
                condition = f"{self.integer()} {self.rng.choice(['<', '==', '>='])} {self.integer()}"
                branch = self.call() if self.chance(0.3) else self.block(depth)
                return f"if ({condition}) {branch}" + f"\nelse {self.block(depth)}" * self.chance(0.5)
            case 4 if self.has_register:
                return f"int {name} = 0; while ({name} < 2) {self.block(depth, [name], first=f'{name} += 1; ')}"
            case 5 if self.subroutines and self.has_register:
                return f"{self.rng.choice(self.subroutines)}({self.angle()}, q[{self.rng.randrange(3)}]);"
        return f"box {self.block(depth)}"

    def definition(self):
        name, outer = next(self.names), (self.qubits, self.has_register)
        angles = ["theta", "a1"][: self.rng.randint(0, 2)]
        qubits = ["c", "b", "a"][: self.rng.randint(1, 3)]
        self.has_register = False
        if self.three and self.chance(0.2):
            self.qubits = [["a"]]
            text = f"def {name}(float theta, qubit a) {self.block(1, floats=['theta'])}"
            self.subroutines.append(name)
        else:
            self.qubits = [[qubit] for qubit in qubits]
            text = f"gate {name}{'(' + ', '.join(angles) + ')' if angles else ''} {', '.join(qubits)} "
            text += self.block(2, floats=angles)
            self.gates[name] = len(angles), len(qubits)
        self.qubits, self.has_register = outer
        return text

    def declarations(self):
        if not self.three:
            self.qubits, self.has_register = [["q[0]"], ["q[1]"], ["q[2]"], ["r[0]"]], True
            return ["qreg q[3];", "qreg r[1];", "creg m[3];"]
        if self.chance(0.2):
            self.qubits = [[f"${k}"] for k in range(WIDTH)]
            return ["bit[3] m;", f"delay[16dt] ${WIDTH - 1};"]
        self.qubits = [[f"q[{k}]", f"q[{k - 3}]", f"both[{k + 1}]"] for k in range(3)] + [["r", "both[0]"]]
        self.has_register = True
        register = self.rng.choice(["qubit[3] q;", "qreg q[3];", "const int size = 7/2; qubit[size] q;"])
        return [register, "qubit r;", "bit[3] m;", "let both = r ++ q[0:2];"]

    def program(self):
        lines = self.declarations()
        for _ in range(self.rng.randint(3, 8)):
            if self.chance(0.15):
                lines.append(self.rng.choice(ASIDES if self.three else ASIDES[:2]) + "\n" + self.call())
            elif self.chance(0.25):
                lines.append(self.definition())
            elif self.three and self.chance(0.15):
                kind, names, value = self.rng.choice(
                    [("int", self.ints, self.integer), ("float", self.floats, self.angle)]
                )
                name = next(self.names)
                lines.append(f"const {kind} {name} = {value(1)};")
                names.append(name)
            else:
                lines.append(self.statement(2))
        first = self.qubits[0][0]
        endings = ["", f"barrier {first};", f"measure {first} -> m[2];", "measure q -> m;" * self.has_register]
        lines.append(self.rng.choice(endings + [f"m[-2] = measure {first};"] * self.three))
        return (THREE if self.three else TWO) + "".join(line + self.rng.choice("\n\n ") for line in lines)


def program(seed, version):
    return Writer(seed, version).program()


def damaged(text, seed):
    """The program with a token dropped, doubled, moved or replaced, with a stray character, or cut short."""
    rng = random.Random(seed)
    start = text.index(";", text.index("include")) + 1
    tokens = list(TOKEN.finditer(text, start))
    token, other = rng.choice(tokens), rng.choice(tokens)[0]
    before, after = text[: token.start()], text[token.end() :]
    stray = rng.choice(";,(){}[]-/*@#$\"'\\\n\0é")
    middles = ["", f"{token[0]} {token[0]}", other, f"{other} {token[0]}", stray + token[0], stray]
    return rng.choice([*(f"{before} {middle} {after}" for middle in middles), before])


def assert_read_rightly(text, phases="qiskit"):
    expected, measured = interpret(text, phases)
    circuit, _ = read(text, phases)
    np.testing.assert_allclose(matrix(circuit), expected, atol=1e-8, err_msg=text)
    pairs = [(*step.qubits, *step.clbits) for step in circuit.data if step.name == "measure"]
    assert [tuple(circuit.find_bit(bit).index for bit in pair) for pair in pairs] == measured, text


def verdict_on_damaged(text):
    """ "refused" in one line, "read" rightly, or "noted": not valid, but read with a note of what was done about it."""
    try:
        circuit, notes = read(text)
        if not np.isfinite(matrix(circuit)).all():  # as from (-1)^0.5, which is refused when the circuit is used
            gg.backend("qiskit").simulate(circuit)
    except ValueError as error:
        assert "\n" not in str(error) and re.search(r"line \d+", str(error)), (text, error)
        return "refused"
    try:
        assert_read_rightly(text)
    except Invalid:
        assert "cut to fit" in notes or "never closed" in notes, text
        return "noted"
    return "read"
