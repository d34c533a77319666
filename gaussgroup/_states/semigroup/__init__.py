"""Gaussian operators that need not be unitary, one statistics at a time.

``tensors`` holds an operator as a pure state on twice the modes, and ``integrals`` sums over some of those.
``factors`` keeps the small scales of a cold operator, and ``sectors`` pairs each operator with a twin that tells how
far its numbers can be trusted. ``wholes`` joins the bosonic and the fermionic sector.

``thermal`` and ``zero_modes`` make operators from Hamiltonians and covariances. ``readout`` and ``entropy`` read
moments, states and entropies from them, and ``records`` turns them into plain arrays.
"""
