"""The checks are tried on the same tiny structures as the searches."""

from tests.bounds.trees.conftest import case  # noqa: F401
