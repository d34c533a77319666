"""The table of Fock coefficients of a bosonic Gaussian."""

from __future__ import annotations

import numpy as np

from gaussgroup._kernels import jit
from gaussgroup._types import Complex, Indices


@jit
def fill(pairs: Complex, loops: Complex, counts: Indices, first: complex) -> Complex:
    """<n| exp(a^dag pairs a^dag / 2 + loops . a^dag) |0> times ``first``, for all n below ``counts``, flattened.

    Each entry is the average of the recurrences along all axes, weighted by n. One axis alone is unstable.
    """
    axes = len(counts)
    strides, n, size, most = np.empty(axes, np.intp), np.zeros(axes, np.intp), 1, 0
    for i in range(axes - 1, -1, -1):
        strides[i], size, most = size, size * counts[i], max(most, counts[i])
    roots = np.empty(most + 1)
    for level in range(most + 1):
        roots[level] = np.sqrt(level)
    table = np.empty(size, np.complex128)
    table[0], photons = first, 0
    for place in range(1, size):
        i = axes - 1
        while n[i] == counts[i] - 1:
            photons, n[i] = photons - n[i], 0
            i -= 1
        photons, n[i] = photons + 1, n[i] + 1
        total = 0j
        for i in range(axes):
            if n[i]:
                below = place - strides[i]
                inner = loops[i] * table[below]
                if n[i] > 1:
                    inner += pairs[i, i] * roots[n[i] - 1] * table[below - strides[i]]
                for j in range(i):
                    if n[j]:
                        inner += 2 * pairs[i, j] * roots[n[j]] * table[below - strides[j]]
                total += roots[n[i]] * inner
        table[place] = total * (1.0 / photons)
    return table
