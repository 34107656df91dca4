"""Waves in an endless lattice, in the form that users get."""
