"""Signals in time: computed, measured, and compared to calibrate a print."""
