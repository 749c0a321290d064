"""Certificates of global optimality: the structures, their trees, and the check."""

from .choices import Selection, Surface
from .common_beam import CommonBeam
from .power_control import Links
from .powers import LeastPower, ReceivedPower
from .rates import SumRate
from .splitting import SplitRate
from .tree import Structure, Tree, tree_bound

__all__ = [
    "CommonBeam",
    "LeastPower",
    "Links",
    "ReceivedPower",
    "Selection",
    "SplitRate",
    "Structure",
    "SumRate",
    "Surface",
    "Tree",
    "tree_bound",
]
