"""Finding the speed of a wave from recorded signals."""
