"""Periodic and finite meshes of tetrahedra, and STEP solids."""
