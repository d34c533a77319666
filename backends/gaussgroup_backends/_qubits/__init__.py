"""Qubit circuits to and from fermionic elements, in terms that belong to no circuit library."""
