"""Bosonic amplitudes between Fock states, as loop hafnians."""

from __future__ import annotations

import cmath
import math

import numpy as np

from gaussgroup import _kernels
from gaussgroup._checks import largest
from gaussgroup._extras import require
from gaussgroup._linalg import LOG_ZERO
from gaussgroup._types import Complex, Indices
from gaussgroup.errors import PrecisionError

_TABLE_ACCURACY = 1e-8


def fock_coefficients(pairs: Complex, loops: Complex, counts: Indices, log_scale: complex) -> Complex:
    """exp(log_scale) <n| exp(a^dag pairs a^dag / 2 + loops . a^dag) |0> for all n below ``counts``, flattened.

    The entries must be amplitudes, of modulus at most 1. A second run, rounded differently, estimates their error.
    """
    headroom = min(-log_scale.real, 690.0)  # so that a first entry too small for a float still seeds the rest
    first = cmath.exp(log_scale + headroom)
    table = _kernels.fock.fill(pairs, loops, counts, first)
    other = _kernels.fock.fill(pairs * (1 + 2.0**-51), loops * (1 - 2.0**-51), counts, first * 0.7)
    with np.errstate(over="ignore", invalid="ignore"):
        error = largest(table - other / 0.7) * math.exp(-headroom)
    if not error <= _TABLE_ACCURACY or (not first and counts.max() > -log_scale.real / 8):
        raise PrecisionError(
            f"the Fock amplitudes up to {counts.max() - 1} photons a mode cannot be had to {_TABLE_ACCURACY:g}: "
            "their recurrence amplifies rounding. Use a smaller cutoff, squeezing or displacement"
        )
    return table * math.exp(-headroom)


def log_fock_coefficient(pairs: Complex, loops: Complex, photons: Indices) -> complex:
    """log <photons| exp(a^dag pairs a^dag / 2 + loops . a^dag) |0>."""
    thewalrus = require("thewalrus", "thewalrus", "an amplitude with photons")
    value = complex(thewalrus.loop_hafnian(pairs, D=loops, reps=photons))
    return cmath.log(value) - sum(math.lgamma(n + 1) for n in photons) / 2 if value else LOG_ZERO
