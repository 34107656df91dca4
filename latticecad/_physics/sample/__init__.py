"""A finite row of cells in steady vibration."""
