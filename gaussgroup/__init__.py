"""Exact arithmetic of Gaussian unitaries, global phase included."""
