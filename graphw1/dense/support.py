"""Where mass may go: rows and columns without mass, forbidden entries, impossible margins."""

from typing import NamedTuple

import numpy as np

from graphw1.errors import InfeasibleError, first_few
from graphw1.graph.masses import rounding_allowance
from graphw1.graph.network import Network
from graphw1.runtime.arrays import namespace, to_host
from graphw1.runtime.jit import Array


class Support(NamedTuple):
    """The rows and columns that hold mass, which are all that a solver sees."""

    rows: Array  # positions among all rows
    columns: Array
    a: Array  # the masses of those rows
    b: Array  # those of the columns, scaled by a rounding error so as to match
    slack: float  # the mass that rounding in the input may account for
    shape: tuple[int, int]

    def restrict(self, matrix: Array) -> Array:
        """The part of a full matrix that lies in these rows and columns."""
        whole = self.shape == (len(self.rows), len(self.columns))
        return matrix if whole else matrix[self.rows[:, None], self.columns]

    def embed(self, part: Array) -> Array:
        """The full matrix that is zero outside `part`."""
        if part.shape == self.shape:
            return part
        matrix = namespace(part).zeros(self.shape)
        matrix[self.rows[:, None], self.columns] = part
        return matrix


def support_of(a: Array, b: Array) -> Support:
    """Drop the rows and columns without mass."""
    xp = namespace(a)
    rows, columns = xp.flatnonzero(a), xp.flatnonzero(b)
    slack = max(rounding_allowance(to_host(a), to_host(b)), 1e-12) * float(a.sum())
    matched = b[columns] * (a.sum() / b.sum())
    return Support(rows, columns, a[rows], matched, slack, (len(a), len(b)))


def bipartite(allowed: Array) -> Network:
    """A node for each row, then for each column, and an edge for each allowed pair."""
    tail, head = (side.astype(np.int32) for side in np.nonzero(to_host(allowed)))
    return Network(sum(allowed.shape), tail, head + len(allowed), np.zeros(len(tail)), False)


def balance_blocks(support: Support, allowed: Array) -> Support:
    """Match the totals within each block that allowed entries connect, or refuse to."""
    a, b, n = to_host(support.a), to_host(support.b), len(support.a)
    block = bipartite(allowed).component
    held = np.bincount(block[:n], a, block.max() + 1)
    wanted = np.bincount(block[n:], b, block.max() + 1)
    uneven = (np.abs(held - wanted) > support.slack) | (held == 0) | (wanted == 0)
    if uneven.any():
        k = int(np.argmin(np.where(uneven, np.bincount(block), len(block) + 1)))
        rows, columns = to_host(support.rows), to_host(support.columns)
        raise InfeasibleError(
            f"the rows [{first_few(rows[block[:n] == k].tolist())}] hold {held[k]:.12g} and the "
            f"columns [{first_few(columns[block[n:] == k].tolist())}] need {wanted[k]:.12g}, but "
            "no allowed entry joins them to the rest: change the margins, or allow more entries"
        )
    return support._replace(b=namespace(support.b).asarray(b * (held / wanted)[block[n:]]))


def check_lines(support: Support, capacity: Array) -> None:
    """Refuse a row or column whose entries cannot hold its mass."""
    sides = (("row", support.rows, support.a, 1), ("column", support.columns, support.b, 0))
    for kind, positions, masses, axis in sides:
        room = capacity.sum(axis=axis)
        k = int((masses - room).argmax())
        if masses[k] > room[k] + support.slack:
            raise InfeasibleError(
                f"{kind} {int(positions[k])} must sum to {float(masses[k]):.12g}, but under this "
                f"divergence its entries hold at most {float(room[k]):.12g}: change the margins, "
                "or use a divergence without an upper limit"
            )


def check_cuts(support: Support, capacity: Array, potential: Array) -> None:
    """Refuse the margins if the columns of highest `potential` need more than they can get.

    Where there is no solution, the potentials of a starved set of columns grow without bound, so
    this finds one before long. It never refuses margins that have a solution.
    """
    xp = namespace(potential)
    order = xp.argsort(-potential)
    offered = xp.minimum(xp.cumsum(capacity[:, order], axis=1), support.a[:, None]).sum(axis=0)
    needed = xp.cumsum(support.b[order])
    k = int((needed - offered).argmax())
    if needed[k] > offered[k] + support.slack:
        starved = sorted(support.columns[order[: k + 1]].tolist())
        raise InfeasibleError(
            f"no table has these margins: the columns {first_few(starved)} need "
            f"{float(needed[k]):.12g}, but the rows can give them at most "
            f"{float(offered[k]):.12g}. Change the margins, or allow more entries"
        )
