"""The struts, joints and sockets of a part, in millimetres."""
