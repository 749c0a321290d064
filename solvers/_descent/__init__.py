"""Local descent: quasi-Newton and convex steps, and the search over discrete settings."""
