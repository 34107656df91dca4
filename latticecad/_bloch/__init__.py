"""The Bloch core, which the frame and the solid model share."""
