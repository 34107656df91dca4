"""The main job, ``run``: from a design file to a checked part, with its meshes and a report."""
