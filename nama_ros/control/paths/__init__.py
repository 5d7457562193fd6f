"""From a path or a goal to the states and inputs that each solve tracks.

A position in the plane is a complex number, x + iy, in metres. Angles are in radians.
"""
