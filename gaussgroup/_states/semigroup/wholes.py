"""What needs all the sectors of an operator at once. An operator is the tensor product of its sectors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from gaussgroup._core import law
from gaussgroup._core.affine import ACCURACY
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import EPS, LOG_ZERO, principal
from gaussgroup._numerics.scaled import plain_number
from gaussgroup._states import projection, wick
from gaussgroup._states.gram import Terms
from gaussgroup._states.operators import Polynomial
from gaussgroup._states.overlaps import Ket
from gaussgroup._states.semigroup.sectors import ABSOLUTE, Marginal, Sector, disagreement, log_gap, lost
from gaussgroup._support.types import Complex, Indices
from gaussgroup.structures import Mixed, Structure


def on_modes(structure: Structure, count: int) -> Structure:
    """So many modes of the same statistics."""
    return type(structure)(count)  # type: ignore[call-arg]


def structure_of(parts: Sequence[Structure]) -> Structure:
    return Mixed(*parts) if len(parts) > 1 else parts[0]  # type: ignore[arg-type]


def parts_of(element: Element) -> tuple[Element, ...]:
    return law.parts(element._replace(structure=element.structure._standard))


def of_state(element: Element) -> tuple[Sector, ...]:
    """The projector on U|0>."""
    return tuple(Marginal(part.structure, part.T[:-2, :-1], part.twin[:-2, :-1]) for part in parts_of(element))


def reduced(structure: Structure, sectors: Sequence[Sector], modes: Indices) -> tuple[Sector, ...]:
    """The partial trace that keeps these modes, of which the bosonic ones come first."""
    kept, traces = [], []
    for sector, (part, span, _) in zip(sectors, structure._sectors, strict=True):
        own = modes[(span.start <= modes) & (modes < span.stop)] - span.start
        if len(own):
            kept.append(sector.reduced(on_modes(part, len(own)), own))
        else:
            traces.append((LOG_ZERO, LOG_ZERO) if sector.log_trace(False) == LOG_ZERO else sector.log_traces)
    for logs in traces:
        kept[0] = kept[0].times(*logs) if any(logs) else kept[0]
    return tuple(kept)


def applied(sectors: Sequence[Sector], terms: Terms) -> tuple[list[complex], list[Element]]:
    """The log weights and the elements of the operator times a sum of states."""
    logs, elements, log_errors = [], [], []
    for log_weight, ket in zip(*terms, strict=True):
        found = [sector.applied(part) for sector, part in zip(sectors, parts_of(ket.element), strict=True)]
        weights, parts, errors = zip(*found, strict=True)
        logs.append(principal(log_weight + sum(weights)))
        elements.append(projection.inheriting(parts[0] if len(parts) == 1 else law.tensor(*parts), ket.element))
        # The error of a product is that of each factor times the sizes of the others.
        sizes = [max(weight.real, error) for weight, error in zip(weights, errors, strict=True)]
        error = max(error + sum(sizes[:k] + sizes[k + 1 :]) for k, error in enumerate(errors))
        log_errors.append(log_weight.real + error + projection.log_hidden(ket.element))
    log_error, log_size = max(log_errors), max(log.real for log in logs)
    if projection.log_unresolved(Terms(np.array(logs), tuple(map(Ket, elements)))) > log_size + math.log(ACCURACY):
        raise projection.unresolved("resulting")
    if log_error > log_size + math.log(ACCURACY):
        raise lost("the state", math.exp(min(log_error - log_size, 0.0)))
    return logs, elements


def mean_of_element(sectors: Sequence[Sector], element: Element) -> complex:
    """Tr[A U] / Tr[A]."""
    logs = np.zeros(2, complex)
    for sector, part in zip(sectors, parts_of(element), strict=True):
        sector.log_divisor()
        logs += np.subtract(sector.with_element(part, False).log_traces, sector.log_traces)
    error = disagreement(*logs.tolist())
    if error > ACCURACY and log_gap(*logs.tolist()) > math.log(ABSOLUTE):
        raise lost("the expectation value", error)
    return plain_number(principal(logs[0]), "the expectation value", "use (A @ U).log_trace()")


def _contracted(forms: Complex, mean: Complex, pairs: Complex, twin: bool) -> tuple[Complex, Complex]:
    """The moments of linear forms. The twin's are off by the rounding of the terms, which may cancel to equal bits."""
    first, second = forms @ mean, forms @ pairs @ forms.T
    if not twin:
        return first, second
    moduli = np.abs(forms)
    return first + EPS * moduli @ np.abs(mean), second + EPS * moduli @ np.abs(pairs) @ moduli.T


def mean_of_polynomial(structure: Structure, sectors: Sequence[Sector], operator: Polynomial) -> tuple[complex, float]:
    """Tr[A O] / Tr[A] by Wick's theorem, and the error that it is allowed to have."""
    forms, values = operator.forms, []
    anticommuting = np.asarray(forms[:, structure._squares > 0].any(axis=1))
    for twin in (False, True):
        means, pairs = zip(*(sector.moments[twin] for sector in sectors), strict=True)
        contracted = _contracted(forms, np.concatenate(means), scipy.linalg.block_diag(*pairs), twin)
        source = wick.Contractions(structure, 0j, *contracted, anticommuting, np.zeros(0, np.intp), len(forms))
        with np.errstate(over="ignore", invalid="ignore"):
            values.append(complex(wick.value(source, operator.groups)))
    lengths = np.linalg.norm(forms, axis=1)
    size = sum(float(np.abs(coefficients) @ lengths[words].prod(axis=1)) for coefficients, words in operator.groups)
    error, allowed = abs(values[1] - values[0]), max(ACCURACY * abs(values[0]), ABSOLUTE * size)
    if not error <= allowed < math.inf:
        raise lost("the expectation value", error / (abs(values[0]) + 1e-300))
    return values[0], min(allowed, 10 * error + 1e-14 * size)
