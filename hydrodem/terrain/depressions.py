"""Draining depressions without filling them.

Each cell is labelled with the pit it drains to. The lowest passes between labels form a small
graph, whose minimum spanning tree says where each depression spills. The path from that pass
down to the pit is then reversed. No cell goes through a heap, which makes this fast.
"""

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.terrain.d8 import NODATA, TERMINAL, UNSET, cell_offsets, on_grid, opposite

OUTSIDE = 0  # the label of nodata, and of every cell that reaches a terminal already
_BLOCK_CELLS = 500_000
_RECENT_PAIRS = 1 << 14

# A pass joins `cell` to its neighbour along `way`; with way TERMINAL, to the outside.
_PASS = np.dtype(
    [("height_m", "f4"), ("cell", "i4"), ("low", "i4"), ("high", "i4"), ("way", "u1")], align=True
)


def open_depressions(
    elevation_m: Floats, direction: Ints, pits: Ints, labels: Ints, wall_m: float
) -> None:
    """Give each depression a way out. A flat floor keeps unset cells, but gains an exit.

    `pits` are all the unset cells, and `labels` is scratch space. Water leaves the data only
    over a wall of `wall_m`, which is lower where the rim is at the level of the sea.
    """
    count = _label_by_pit(direction, pits, labels)
    rows, columns = direction.shape
    block_rows = max(_BLOCK_CELLS // columns, 1)
    found = np.empty(5 * block_rows * columns, _PASS)
    passes = np.concatenate(
        [
            _find_passes(
                elevation_m, labels, row, min(row + block_rows, rows), wall_m, found
            ).copy()
            for row in range(0, rows, block_rows)
        ]
    )
    tree = _spanning_tree(passes, _lowest_first(passes["height_m"]), count)
    _spill(direction, labels, tree)


def _lowest_first(height_m: Floats) -> Ints:
    """A stable argsort, through one fast sort of height and index packed together."""
    bits = height_m.view(np.int32).astype(np.int64)
    keys = np.where(bits < 0, -(bits & 0x7FFFFFFF), bits) << 32 | np.arange(bits.size)
    keys.sort()
    return keys & 0xFFFFFFFF


@kernel
def _label_by_pit(direction: Ints, pits: Ints, labels: Ints) -> int:
    """Label every cell, and return the number of labels."""
    codes, offsets = direction.reshape(-1), cell_offsets(direction.shape[1])
    for cell in range(codes.size):
        labels[cell] = OUTSIDE if (codes[cell] == TERMINAL) | (codes[cell] == NODATA) else -1

    count, floor = 1, np.empty_like(pits)
    for pit in pits:  # a flat floor is one pit
        if labels[pit] < 0:
            labels[pit], floor[0], size = count, pit, 1
            while size:
                size -= 1
                cell = floor[size]
                open_ways = on_grid(cell, direction.shape)
                for way in range(8):
                    other = cell + offsets[way]
                    if open_ways >> way & 1 and codes[other] == UNSET and labels[other] < 0:
                        labels[other], floor[size] = count, other
                        size += 1
            count += 1

    for start in range(codes.size):
        end = start
        while labels[end] < 0:
            end += offsets[codes[end]]
        cell, label = start, labels[end]
        while cell != end:
            labels[cell] = label
            cell += offsets[codes[cell]]
    return count


@kernel
def _find_passes(
    elevation_m: Floats,
    labels: Ints,
    first_row: int,
    last_row: int,
    wall_m: float,
    passes: np.ndarray,
) -> np.ndarray:
    """The lowest pass between each two labels that meet in these rows. A pair may repeat."""
    rows, columns = elevation_m.shape
    z, offsets = elevation_m.reshape(-1), cell_offsets(columns)
    recent, count = np.full(_RECENT_PAIRS, -1, np.int32), 0
    for row in range(first_row, last_row):
        for column in range(columns):
            cell = row * columns + column
            label, open_ways = labels[cell], 0b11111111
            if row == 0 or row == rows - 1 or column == 0 or column == columns - 1:
                open_ways = on_grid(cell, elevation_m.shape)
                if label != OUTSIDE:
                    height_m = _over(z[cell], wall_m)
                    count = _note(passes, recent, count, height_m, cell, TERMINAL, label, OUTSIDE)
            for way in range(4):  # the other four are seen from the other side
                other = cell + offsets[way]
                if open_ways >> way & 1 and labels[other] != label:
                    height_m, start, out = max(z[cell], z[other]), cell, way
                    if np.isnan(z[other]):
                        height_m, out = _over(z[cell], wall_m), TERMINAL
                    elif np.isnan(z[cell]):
                        height_m, start, out = _over(z[other], wall_m), other, TERMINAL
                    count = _note(passes, recent, count, height_m, start, out, label, labels[other])
    return passes[:count]


@inlined
def _over(rim_m: float, wall_m: float) -> float:
    return rim_m + min(abs(rim_m), wall_m)


@inlined
def _note(
    passes: np.ndarray,
    recent: Ints,
    count: int,
    height_m: float,
    cell: int,
    way: int,
    label: int,
    other_label: int,
) -> int:
    """Add a pass, or lower the one between the same labels if that was seen lately."""
    low, high = min(label, other_label), max(label, other_label)
    slot = (low * 40503 + high) & (_RECENT_PAIRS - 1)
    i = recent[slot]
    if i < 0 or passes[i]["low"] != low or passes[i]["high"] != high:
        i = recent[slot] = count
        passes[i]["low"], passes[i]["high"], passes[i]["height_m"] = low, high, np.inf
        count += 1
    if np.float32(height_m) < passes[i]["height_m"]:
        passes[i]["height_m"], passes[i]["cell"], passes[i]["way"] = height_m, cell, way
    return count


@inlined
def _group_of(groups: Ints, label: int) -> int:
    while groups[label] != label:
        groups[label] = groups[groups[label]]
        label = groups[label]
    return label


@kernel
def _spanning_tree(passes: np.ndarray, lowest_first: Ints, labels: int) -> np.ndarray:
    """The passes that Kruskal's algorithm keeps."""
    groups = np.arange(labels).astype(np.int32)
    tree, count = np.empty(labels - 1, passes.dtype), 0
    for i in lowest_first:
        first, second = _group_of(groups, passes[i]["low"]), _group_of(groups, passes[i]["high"])
        if first != second:
            groups[max(first, second)] = min(first, second)
            tree[count] = passes[i]
            count += 1
    return tree[:count]


@kernel
def _spill(direction: Ints, labels: Ints, tree: np.ndarray) -> None:
    """Send each depression over its pass toward the outside, taking the tree's leaves first."""
    codes, offsets = direction.reshape(-1), cell_offsets(direction.shape[1])
    degree = np.zeros(tree.size + 1, np.int32)
    remaining = np.zeros(tree.size + 1, np.int32)  # the XOR of a label's passes: at a leaf, its one
    for i in range(tree.size):
        for label in (tree[i]["low"], tree[i]["high"]):
            degree[label] += 1
            remaining[label] ^= i

    for leaf in range(1, degree.size):
        label = leaf
        while label != OUTSIDE and degree[label] == 1:
            i = remaining[label]
            cell, way = tree[i]["cell"] + 0, tree[i]["way"] + 0  # as full-width integers
            if labels[cell] != label:
                cell, way = cell + offsets[way], opposite(way)
            while True:
                old_way, codes[cell] = codes[cell], way
                if old_way == UNSET:
                    break
                cell, way = cell + offsets[old_way], opposite(old_way)
            degree[label] = 0
            label = tree[i]["low"] + tree[i]["high"] - label
            degree[label] -= 1
            remaining[label] ^= i
