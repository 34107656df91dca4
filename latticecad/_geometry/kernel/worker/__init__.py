"""Everything that calls gmsh. Only the child process imports this."""
