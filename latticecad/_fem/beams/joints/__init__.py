"""How the frame model draws a joint: as a point, or as a finite body."""
