"""A part's surface, as triangles that stay watertight in single precision."""
