"""The nodes of a TSPLIB problem, whose units are taken as metres."""

import re

from ..table import Table, filled
from .unread import unread


def read_tsplib(text: str, name: str) -> Table:
    planar = re.search(r"EDGE_WEIGHT_TYPE\s*:?\s*(EUC_2D|CEIL_2D|MAN_2D|MAX_2D|ATT)\b", text)
    before, found, after = text.partition("NODE_COORD_SECTION")
    if not planar or not found:
        raise unread(name, "a TSPLIB file without nodes in a plane (EUC_2D)", "list the sites in a CSV file")
    nodes = re.split(r"EOF|[A-Z_]{1,30}_SECTION", after.lstrip(" :"), maxsplit=1)[0]
    rows = enumerate((line.split() for line in nodes.split("\n")), before.count("\n") + 1)
    return Table(name, ["node", "x (m)", "y (m)"], filled(rows))
