"""Finding the terms of a sum that are one state up to a phase, without comparing all pairs."""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._numerics.linalg import EPS, LOG_ZERO
from gaussgroup._numerics.scaled import log_of, log_sum
from gaussgroup._states.gram import Terms
from gaussgroup._states.overlaps import Ket, log_amplitude_in_chart, relative
from gaussgroup._states.sampling import covariance_of
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Complex
from gaussgroup.errors import PrecisionError

SAME_STATE = 1e-12  # about the distance of the two unit vectors, and so also what is left if two weights cancel
_SAME_KEY = 1e-11
_MOST_LOST = 1e-9  # of the largest weight that is left, or of 1


def _key(ket: Ket) -> float:
    """A number of order 1 that varies smoothly with the state, and almost never agrees for different ones."""
    covariance = covariance_of(ket.element).ravel()
    size = largest(covariance)
    features = np.concatenate([[math.log(size)], np.arcsinh(ket.element.T[:-2, -2]), covariance / size])
    return float(features @ np.cos(np.arange(len(features)) ** 2.0)) / math.sqrt(len(features))


def _log_ratio(first: Ket, second: Ket) -> tuple[complex, float] | None:
    """log c if second = c first, and their distance. Covariances would not tell: squeezing hides small differences."""
    try:
        V = relative(first, second)
    except PrecisionError:
        return None
    distance = max(largest(V.T[:-2, -2]), *(largest(chart.Z) for chart in V.charts))
    if V.bits.any() or distance > SAME_STATE:
        return None
    return 1j * log_amplitude_in_chart(V, False).imag, distance


def merged(terms: Terms) -> tuple[Complex, list[int]]:
    """The log weights of the distinct states, and where each first occurs. At least one term is kept."""
    alive = np.flatnonzero(terms.log_weights.real > -math.inf)
    keys = np.array([_key(terms.kets[index]) for index in alive]) if len(alive) > 1 else np.zeros(len(alive))
    order = keys.argsort()
    groups: dict[int, list[complex]] = {}
    log_lost = -math.inf
    for close in np.split(alive[order], np.flatnonzero(np.diff(keys[order]) > _SAME_KEY) + 1):
        firsts: list[int] = []
        for index in sorted(close.tolist()):
            for first in firsts:
                ratio = _log_ratio(terms.kets[first], terms.kets[index])
                if ratio is not None:
                    groups[first].append(terms.log_weights[index] + ratio[0])
                    log_lost = max(log_lost, (terms.log_weights[index] + log_of(ratio[1])).real)
                    break
            else:
                firsts.append(index)
                groups[index] = [terms.log_weights[index]]

    logs = {}
    for index, parts in sorted(groups.items()):
        log, top = log_sum(np.array(parts)) if parts[1:] else parts[0], max(part.real for part in parts)
        if not parts[1:] or log.real - top > math.log(SAME_STATE + 4 * EPS * abs(top)):
            logs[index] = log
    if log_lost > math.log(_MOST_LOST) + max([0.0, *(log.real for log in logs.values())]):
        return terms.log_weights[alive], alive.tolist()  # large weights cancel, and leave just the differences
    return np.array(list(logs.values()) or [LOG_ZERO]), list(logs) or [0]
