"""Networks, from the files in which they are published."""

from .formats import read_topology
from .node_link import read_topohub
from .topology import Topology

__all__ = ["Topology", "read_topohub", "read_topology"]
