"""Whether a problem is convex, and its convex relaxation if it has one."""
