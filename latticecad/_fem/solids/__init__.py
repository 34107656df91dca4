"""The solid model: elasticity on quadratic tetrahedra."""
