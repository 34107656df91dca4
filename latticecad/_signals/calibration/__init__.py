"""Fitting the material and the printer's bias to a real print."""
