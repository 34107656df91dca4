"""gmsh and its OpenCASCADE kernel, which run in a child process."""
