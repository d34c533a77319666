"""Telling a sum that vanishes from one that is merely small.

The overlaps of a sum's terms give its squared norm, so their rounding hides a norm below 1e-8 of the weights. An
overlap with another state is linear in the sum, and sees down to the rounding of the weights themselves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gaussgroup._core import law, rules
from gaussgroup._numerics.scaled import log_sum
from gaussgroup._states import merging
from gaussgroup._states.gram import Terms
from gaussgroup._states.overlaps import Ket, log_overlap
from gaussgroup._states.precision import log_total
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Complex
from gaussgroup.structures import Fermions, Structure

_PROBES = 4  # of each parity
_MARGIN = 100.0  # for the chance that every probe is nearly orthogonal to the sum


def log_norm_bound(terms: Terms) -> float:
    """The log of a generous estimate of the norm, which is tiny if the terms cancel exactly. O(T N^3)."""
    factors = list(zip(*(ket.factors for ket in terms.kets), strict=True))
    log_unseen = math.log(merging.SAME_STATE) + terms.log_scale
    return max(_log_bound_of(terms.log_weights, factors), log_unseen)


def _log_bound_of(log_weights: Complex, factors: Sequence[tuple[Ket, ...]]) -> float:
    """The same for a sum of tensor products. ``factors`` has the terms' states in each sector; the last goes first."""
    if not factors:
        return log_sum(log_weights).real
    return _log_bound(factors[-1][0].element.structure, log_weights, factors)


@rule
def _log_bound(structure: Structure, log_weights: Complex, factors: Sequence[tuple[Ket, ...]]) -> float:
    # Different bosonic Gaussians are linearly independent, so only equal ones cancel exactly.
    (kets,) = factors
    return log_total(merging.merged(Terms(log_weights, kets))[0].real)


@_log_bound.register(Fermions)
def _(structure: Fermions, log_weights: Complex, factors: Sequence[tuple[Ket, ...]]) -> float:
    # Over uniformly random Gaussian states of the right parity, |<probe|psi>|^2 has the mean <psi|psi> / 2^(N - 1),
    # and is rarely far below it.
    rng, logs = np.random.default_rng(0), []
    for _probe in range(_PROBES):
        M, _ = rules.random_affine(structure, rng)
        for of_one_parity in (M, np.vstack([-M[:1], M[1:]])):
            probe = Ket(law.lift(structure, of_one_parity))
            overlaps = np.array([log_overlap(probe, ket, False) for ket in factors[-1]])
            logs.append(_log_bound_of(log_weights + overlaps, factors[:-1]))
    return max(logs) + math.log(_MARGIN) + structure.modes * math.log(2) / 2
