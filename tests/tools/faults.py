"""The faults that `make mutate` plants: each sign and each conjugation of a formula, flipped in turn."""

import ast
import collections
import hashlib
from typing import NamedTuple


class Fault(NamedTuple):
    key: str  # stays the same while the function that holds the fault does
    label: str
    source: str
    lines: range


def _formulas(node):
    """The nodes below this one, without the index arithmetic and the messages."""
    yield node
    counting = isinstance(node, ast.Call) and ast.unparse(node.func) in ("range", "np.zeros", "np.empty")
    if not (counting or isinstance(node, ast.Raise)):
        for child in [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node):
            yield from _formulas(child)


def _flipped(node):
    """The source of the node with one sign or conjugation changed, if it has one."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return f"({ast.unparse(node.operand)})"
    if isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Add | ast.Sub):
        if ast.unparse(node).endswith((" + 0j", " + 0.0")):  # these only set a type, or the sign of a zero
            return None
        sign = "+" if isinstance(node.op, ast.Sub) else "-"
        if isinstance(node, ast.AugAssign):
            return f"{ast.unparse(node.target)} {sign}= {ast.unparse(node.value)}"
        return f"(({ast.unparse(node.left)}) {sign} ({ast.unparse(node.right)}))"
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("conj", "conjugate"):
        return f"({ast.unparse(node.args[0] if node.args else node.func.value)})"
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("log_sign", "_conjugate"):
        return "0j" if node.func.id == "log_sign" else f"({ast.unparse(node.args[0])})"
    return None


def _statements(tree):
    """The functions and other statements at the top of a module and of its classes."""
    for node in tree.body:
        yield from _statements(node) if isinstance(node, ast.ClassDef) else [node]


def faults(name, source):
    lines, seen = source.encode().splitlines(keepends=True), collections.Counter()
    for statement in _statements(ast.parse(source)):
        context = f"{name} {ast.unparse(statement)}"
        for node in _formulas(statement):
            if (text := _flipped(node)) is not None:
                seen[context] += 1
                key = hashlib.sha256(f"{context} {seen[context]}".encode()).hexdigest()[:16]
                before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
                after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
                label = f"{name}:{node.lineno}: {ast.unparse(node)}  ->  {text}"
                yield Fault(
                    key, label, before.decode() + text + after.decode(), range(node.lineno, node.end_lineno + 1)
                )
