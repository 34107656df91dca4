"""The whole part as a frame of beams, with the struts, joints and ends that its STL has."""
