"""Linear algebra that knows nothing of lattices: factorisation, reduction and eigenproblems."""
