"""The searches on the frame and on the solid, and the steps around them."""
