"""Filling a closed body with a lattice."""
