"""Yield and buckling of an endless lattice in compression."""
