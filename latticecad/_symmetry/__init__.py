"""The use of a lattice's symmetry to split a problem into smaller ones."""
