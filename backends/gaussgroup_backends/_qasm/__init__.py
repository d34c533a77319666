"""OpenQASM files: decoding, limits, reading through Qiskit's parsers, and writing."""
