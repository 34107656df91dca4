"""The finite element models: beams, and tetrahedra with their meshes."""
