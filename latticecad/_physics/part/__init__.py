"""The whole finite part, held at its base and loaded at its top."""
