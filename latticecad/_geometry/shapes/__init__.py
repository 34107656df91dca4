"""Closed bodies from other programs: reading, mending and querying them."""
