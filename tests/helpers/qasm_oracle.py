"""An interpreter of OpenQASM 2 and 3 on dense matrices, with its own lexer, parser and gates.

It knows the language of ``qasm_programs``, and what a little damage makes of that. For all else it raises ``Invalid``.
Each parsing method returns a function of the scope. In a matrix, the first qubit is the most significant.
"""

import math
import operator
import re
from collections import ChainMap
from fractions import Fraction

import numpy as np
from scipy.linalg import block_diag, expm

TOKEN = re.compile(
    r"""//[^\n]*|/\*[\s\S]*?\*/|(?:\#?pragma\b|@[a-zA-Z_])[^\n]*|"[^"\n]*"|\$\d+|0x[0-9a-f]+|0b[01]+
    |(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?:ns|dt)?|[^\W\d]\w*|\*\*|\+\+|->|[-+*=<>!]=|\S""",
    re.VERBOSE,
)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
FUNCTIONS = {"sin": math.sin, "cos": math.cos, "exp": math.exp, "sqrt": math.sqrt}
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt}
COMPARISONS |= {"<=": operator.le, ">=": operator.ge}


class Invalid(Exception):
    pass


class Break(Exception):
    pass


class Continue(Exception):
    pass


class Qubits(list):
    single = False


def need(condition):
    if not condition:
        raise Invalid


def turn(pauli, angle):
    return expm(-0.5j * angle * pauli)


def phase(angle):
    return np.diag([1, np.exp(1j * angle)])


def controlled(U, state=1):
    return block_diag(np.eye(len(U)), U) if state else block_diag(U, np.eye(len(U)))


def power(U, exponent):
    if exponent == int(exponent):
        return np.linalg.matrix_power(U, int(exponent))
    values, vectors = np.linalg.eig(U)
    angles = np.where(np.abs(values + 1) < 1e-12, np.pi, np.angle(values))
    return vectors @ np.diag(np.exp(1j * exponent * angles)) @ np.linalg.inv(vectors)


def standard_gates(version, phases):
    def special(theta, phi, lam):
        return turn(Z, phi) @ turn(Y, theta) @ turn(Z, lam)

    def usual(theta, phi, lam):
        return phase(phi) @ turn(Y, theta) @ phase(lam)

    gates = {
        "x": lambda: X,
        "y": lambda: Y,
        "z": lambda: Z,
        "h": lambda: (X + Z) / math.sqrt(2),
        "s": lambda: phase(math.pi / 2),
        "tdg": lambda: phase(-math.pi / 4),
        "t": lambda: phase(math.pi / 4),
        "sx": lambda: power(X, 0.5),
        "p": phase,
        "u1": phase,
        "rx": lambda angle: turn(X, angle),
        "ry": lambda angle: turn(Y, angle),
        "rz": lambda angle: turn(Z, angle),
        "cx": lambda: controlled(X),
        "cz": lambda: controlled(Z),
        "cp": lambda angle: controlled(phase(angle)),
        "crz": lambda angle: controlled(turn(Z, angle)),
        "swap": lambda: np.eye(4)[[0, 2, 1, 3]],
        "ccx": lambda: controlled(controlled(X)),
        "U": usual,
        "u3": usual,
    }
    if version == 3:
        gates["gphase"] = lambda angle: np.array([[np.exp(1j * angle)]])
    if phases == "spec":
        gates |= {"u3": special, "U": lambda theta, phi, lam: np.exp(0.5j * theta) * usual(theta, phi, lam)}
    return gates


def arithmetic(sign, a, b):
    need(isinstance(a, int | float) and isinstance(b, int | float))
    whole = isinstance(a, int) and isinstance(b, int)
    if sign == "/":
        return math.trunc(Fraction(a, b)) if whole else a / b
    if sign == "%":
        return a - b * math.trunc(Fraction(a, b)) if whole else math.fmod(a, b)
    if sign in ("**", "^"):
        return a**b if whole and 0 <= b < 5000 else math.pow(a, b)
    return (COMPARISONS | {"+": operator.add, "-": operator.sub, "*": operator.mul})[sign](a, b)


def interpret(text, phases="qiskit"):
    """The matrix of the program's gates, and the (qubit, bit) of each measurement."""
    try:
        return Interpreter(text, phases).result()
    except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError, Break, Continue) as error:
        raise Invalid from error


class Interpreter:
    def __init__(self, text, phases):
        self.version = 2 if re.search(r"OPENQASM\s*2|^\s*include \"qelib1", text) else 3
        self.tokens = [t for t in TOKEN.findall(text) if not re.match(r"//|/\*|#?pragma\b|@.", t)][::-1]
        self.gates = standard_gates(self.version, phases)
        self.counts = {"qubit": 0, "bit": 0}
        self.applied, self.measured = [], []

    def result(self):
        scope = ChainMap({}, {"pi": math.pi, "π": math.pi, "tau": math.tau})
        statements = []
        while self.tokens:
            statements.append(self.statement())
        for statement in statements:
            statement(scope)
        return self.product(self.counts["qubit"]), self.measured

    def product(self, width):
        total = np.eye(2**width, dtype=complex).reshape([2] * width + [-1])
        for U, qubits in self.applied:
            k = len(qubits)
            total = np.tensordot(U.reshape([2] * 2 * k), total, (range(k, 2 * k), qubits))
            total = np.moveaxis(total, range(k), qubits)
        return total.reshape(2**width, -1)

    def peek(self, depth=1):
        return self.tokens[-depth] if len(self.tokens) >= depth else None

    def take(self, *wanted):
        return self.tokens.pop() if self.peek() in wanted else None

    def expect(self, token):
        need(self.take(token))

    def name(self):
        need(self.peek().isidentifier())
        return self.tokens.pop()

    def several(self, item, *ends):
        items = []
        while self.peek() not in ends:
            items.append(item())
            if not self.take(","):
                break
        return items

    def bracketed(self, item, opening, closing):
        if not self.take(opening):
            return []
        items = self.several(item, closing)
        self.expect(closing)
        return items

    def expression(self, level=0):
        levels = [tuple(COMPARISONS), ("+", "-"), ("*", "/", "%")]
        if level == len(levels):
            return self.factor()
        left = self.expression(level + 1)
        while sign := self.take(*levels[level]):
            left = self.combined(sign, left, self.expression(level + 1))
        return left

    def combined(self, sign, left, right):
        return lambda scope: arithmetic(sign, left(scope), right(scope))

    def factor(self):
        if sign := self.take("-", "+"):
            return self.combined(sign, lambda scope: 0, self.factor())
        base = self.atom()
        sign = self.take("**" if self.version == 3 else "^")
        return self.combined(sign, base, self.factor()) if sign else base

    def atom(self):
        token = self.tokens.pop()
        if token == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if token in FUNCTIONS or token in ("float", "int"):
            (argument,) = self.bracketed(self.expression, "(", ")")
            return lambda scope: (FUNCTIONS | {"float": float, "int": int})[token](argument(scope))
        if token.isidentifier():
            return lambda scope: scope[token]
        whole = self.version == 3 and re.fullmatch(r"\d+|0[xb].*", token)
        number = int(token, 10 if token.isdigit() else 0) if whole else float(token)
        return lambda scope: number

    def span(self):
        """a, a:b or a:step:b, as a list of functions, with None for what is left out."""
        parts = [None if self.peek() == ":" else self.expression()]
        while self.take(":"):
            parts.append(None if self.peek() in (":", "]", ",") else self.expression())
        return parts

    def operand(self):
        name = self.tokens.pop()
        if name[0] == "$":
            return lambda scope: self.physical(int(name[1:]))
        if not self.take("["):
            return lambda scope: self.selected(scope[name], None, None, scope)
        members = self.bracketed(self.expression, "{", "}")
        parts = None if members else self.span()
        self.take(",")
        self.expect("]")
        return lambda scope: self.selected(scope[name], members, parts, scope)

    def physical(self, index):
        self.counts["qubit"] = max(self.counts["qubit"], index + 1)
        qubit = Qubits([index])
        qubit.single = True
        return qubit

    def selected(self, register, members, parts, scope):
        need(isinstance(register, Qubits))
        if not members and not parts:
            return register
        if members or len(parts) == 1:
            chosen = Qubits(register[self.whole(index(scope))] for index in members or parts)
            chosen.single = not members
            return chosen
        first, *step, last = (part and part(scope) for part in parts)
        step = 1 if step in ([], [None]) else step[0]
        ends = (0, -1) if step > 0 else (-1, 0)
        first, last = (end if given is None else given for given, end in zip((first, last), ends, strict=True))
        first, last = (index + len(register) if index < 0 else index for index in (first, last))
        need(0 <= first < len(register) and 0 <= last < len(register))
        return Qubits(register[k] for k in range(first, last + (1 if step > 0 else -1), int(step)))

    def whole(self, value):
        need(self.version == 2 or isinstance(value, int))
        return int(value)

    def block(self):
        if not self.take("{"):
            statements = [self.statement()]
        else:
            statements = []
            while not self.take("}"):
                statements.append(self.statement())

        def run(scope):
            inner = scope.new_child()
            for statement in statements:
                statement(inner)

        return run

    def statement(self):
        if self.peek() == "{":
            return self.block()
        if keyword := self.take("gate", "for", "if", "while", "box", "def"):
            return getattr(self, f"read_{keyword}")()
        action = self.simple()
        self.expect(";")
        return action

    def simple(self):
        if self.peek() == ";":
            return lambda scope: None
        if self.take("OPENQASM", "include"):
            self.tokens.pop()
            return lambda scope: None
        if keyword := self.take("break", "continue"):

            def jump(scope):
                raise Break if keyword == "break" else Continue

            return jump
        if keyword := self.take("qubit", "bit", "qreg", "creg"):
            return self.read_register(keyword)
        if self.take("const") or self.peek() in ("int", "float"):
            kind = {"int": int, "float": float}[self.tokens.pop()]
            width, name = self.bracketed(self.expression, "[", "]"), self.name()
            value = self.expression() if self.take("=") else None
            need(not (width and value))  # a width may be declared, but its rounding is not modelled
            return lambda scope: scope.update({name: value and kind(value(scope))})
        if self.take("let"):
            name = self.name()
            self.expect("=")
            parts = [self.operand()]
            while self.take("++"):
                parts.append(self.operand())
            if len(parts) == 1:
                return lambda scope: scope.update({name: parts[0](scope)})
            return lambda scope: scope.update({name: Qubits(q for part in parts for q in part(scope))})
        if self.take("barrier", "delay"):
            operands = self.timed_operands()
            return lambda scope: [operand(scope) for operand in operands]
        if "measure" in self.tokens[len(self.tokens) - self.tokens[::-1].index(";") :]:
            return self.read_measurement()
        if self.peek(2) in ("=", "+=", "-=", "*="):
            return self.read_assignment()
        rest = self.tokens[:]
        try:
            return self.read_call()
        except (
            Invalid,
            KeyError,
            ValueError,
        ):  # a statement without a meaning does no harm in a branch that is not taken
            self.tokens = rest[: len(rest) - rest[::-1].index(";")]
            return lambda scope: need(False)

    def timed_operands(self):
        if self.take("["):
            need(self.tokens.pop()[-2:] in ("ns", "dt") and self.take("]"))
        return self.several(self.operand, ";")

    def read_register(self, keyword):
        kind = "qubit" if keyword[0] == "q" else "bit"
        size = self.bracketed(self.expression, "[", "]")
        name = self.name()
        size = size or self.bracketed(self.expression, "[", "]")

        def declare(scope):
            count = self.whole(size[0](scope)) if size else 1
            scope[name] = Qubits(range(self.counts[kind], self.counts[kind] + count))
            scope[name].single = not size
            self.counts[kind] += count

        return declare

    def read_measurement(self):
        if self.take("measure"):
            qubits, arrow, bits = self.operand(), self.take("->"), self.operand()
        else:
            bits, arrow, qubits = self.operand(), self.take("=") and self.take("measure"), self.operand()
        need(arrow)

        def measure(scope):
            sources, targets = list(qubits(scope)), list(bits(scope))
            if self.version == 3 and len(sources) == 1 and targets:  # the docs allow several bits, as Qiskit does
                sources *= len(targets)
            self.measured.extend(zip(sources, targets, strict=True))

        return measure

    def read_assignment(self):
        name, sign, value = self.name(), self.tokens.pop(), self.expression()

        def assign(scope):
            home = next(names for names in scope.maps if name in names)
            new = value(scope) if sign == "=" else arithmetic(sign[0], home[name], value(scope))
            home[name] = type(home[name])(new)

        return assign

    def read_call(self):
        modifiers = []
        while kind := self.take("inv", "pow", "ctrl", "negctrl"):
            modifiers.append((kind, self.bracketed(self.expression, "(", ")")))
            self.expect("@")
        name = self.name()
        if self.gates[name] == "subroutine":
            arguments = self.bracketed(lambda: self.operand() if self.peek(2) == "[" else self.expression(), "(", ")")
            return lambda scope: scope["def " + name](*(argument(scope) for argument in arguments))
        angles = self.bracketed(self.expression, "(", ")")
        operands = self.timed_operands()
        need(self.peek() == ";")
        gate = self.gates[name]

        def call(scope):
            U = gate(*(float(angle(scope)) for angle in angles))
            for kind, argument in reversed(modifiers):
                if kind in ("inv", "pow"):
                    U = U.conj().T if kind == "inv" else power(U, argument[0](scope))
                for _ in range(argument[0](scope) if argument else 1) if "ctrl" in kind else ():
                    U = controlled(U, kind == "ctrl")
            registers = [operand(scope) for operand in operands]
            if name == "gphase":
                registers = registers[: int(math.log2(len(U)))]
            (times,) = {len(register) for register in registers if not register.single} or {1}
            for k in range(times):
                qubits = [register[0 if register.single else k] for register in registers]
                need(2 ** len(set(qubits)) == 2 ** len(qubits) == len(U))
                self.applied.append((U, qubits))

        return call

    def read_gate(self):
        name, angles = self.name(), self.bracketed(self.name, "(", ")")
        qubits, body, outside = self.several(self.name, "{"), self.block(), []

        def gate(*values):
            local = dict(zip(angles, values, strict=True))
            for k, qubit in enumerate(qubits):
                local[qubit] = Qubits([k])
                local[qubit].single = True
            outer, self.applied = self.applied, []
            body(outside[0].new_child(local))
            U, self.applied = self.product(len(qubits)), outer
            return U

        self.gates[name] = gate
        return outside.append

    def read_def(self):
        name = self.name()
        arguments = self.bracketed(lambda: (self.tokens.pop(), self.name()), "(", ")")
        body = self.block()
        self.gates[name] = "subroutine"

        def run(scope, *values):
            kinds = {"float": float, "int": int, "qubit": lambda qubit: qubit}
            body(scope.new_child({n: kinds[kind](value) for (kind, n), value in zip(arguments, values, strict=True)}))

        return lambda scope: scope.update({"def " + name: lambda *values: run(scope, *values)})

    def read_box(self):
        return self.block()

    def read_if(self):
        (condition,) = self.bracketed(self.expression, "(", ")")
        then, otherwise = self.block(), self.block() if self.take("else") else lambda scope: None
        return lambda scope: then(scope) if condition(scope) else otherwise(scope)

    def read_while(self):
        (condition,), body = self.bracketed(self.expression, "(", ")"), self.block()
        return lambda scope: self.loop((scope for _ in iter(lambda: bool(condition(scope)), False)), body)

    def read_for(self):
        kind, name = {"int": int, "float": float}[self.tokens.pop()], self.name()
        self.expect("in")
        members = self.bracketed(self.expression, "{", "}")
        (parts,) = [None] if members else self.bracketed(self.span, "[", "]")
        body = self.block()

        def values(scope):
            if members:
                return [member(scope) for member in members]
            first, *step, last = (1 if part is None else int(part(scope)) for part in parts)
            step = step[0] if step else 1
            return range(first, last + (1 if step > 0 else -1), step)

        return lambda scope: self.loop((scope.new_child({name: kind(value)}) for value in values(scope)), body)

    def loop(self, scopes, body):
        for scope in scopes:
            try:
                body(scope)
            except Continue:
                pass
            except Break:
                break
