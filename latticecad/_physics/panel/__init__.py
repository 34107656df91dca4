"""A wide panel of the lattice, sealed by two plates, between two media.

The panel repeats sideways without end, so every field is a Bloch wave with the sideways wave vector
of the incident sound. A plate and the medium beyond it are exactly a sum of plane waves
(``orders``, ``plate``). One cell is a slab between two faces (``frame_slab``, ``solid_slab``),
which touches a plate over its footprint. ``panel`` joins them and solves.

All is non-dimensional, and time runs as exp(+iωt). A vector on a plate has its components along
the normal that points into the lattice, and then along the two axes of the plate's plane.
"""
