"""From a mix over many groups to a small core of groups that are still in doubt."""

from typing import NamedTuple

import numpy as np

from ccsim._solvers.prices.groups import Groups, Prices
from ccsim._solvers.prices.master import Box, Mix
from ccsim._solvers.prices.relaxation import Relaxation
from ccsim._values import FloatArray, IntArray

_BLOCKS = 100
_MIXED_GROUPS = 120
_NEAR_TIES = 120


class Core(NamedTuple):
    """The groups in doubt; a choice for every group; and other choices for those in doubt."""

    indices: IntArray
    choices: IntArray
    alternatives: IntArray


def alternatives_in(relaxation: Relaxation, mix: Mix) -> IntArray:
    """Row i has each group's choice in the i-th heaviest column of its block, or else the first."""
    master = relaxation.master
    groups = relaxation.groups
    own = master.owners[mix.columns] >= master.level_count
    order = np.lexsort((-mix.shares[own], master.owners[mix.columns[own]]))
    columns = mix.columns[own][order]
    blocks = master.owners[columns] - master.level_count
    places = np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
    table = np.repeat(columns[places == 0][None], places.max() + 1, axis=0)
    table[places, blocks] = columns
    if groups.are_single:
        single: IntArray = master.values[table]
        return single
    sources = master.sources[table]
    rows = np.zeros((len(table), groups.count), np.int16)
    for source in np.unique(sources).tolist():
        choices = master.selections[source]()
        for row, is_used in zip(rows, sources == source, strict=True):
            if is_used.any():
                np.copyto(row, choices, where=is_used[groups.blocks])
    return rows


def find_core(whole: Relaxation, box: Box, mix: Mix, prices: Prices) -> Core:
    """Deal the groups in doubt into more blocks, fix those that do not mix, and repeat.

    A corner of the programme mixes at most a block for each of its other rows, so few are left.
    """
    alternatives = alternatives_in(whole, mix)
    choices = alternatives[0].copy()
    indices = np.arange(whole.groups.count)
    relaxation = whole
    block_count = max(_BLOCKS, 4 * whole.groups.users)
    while True:
        in_doubt = np.flatnonzero((alternatives != alternatives[0]).any(axis=0))
        if (
            len(in_doubt) <= max(_MIXED_GROUPS, 2 * whole.groups.users)
            or relaxation.groups.are_single
        ):
            break
        blocks = _dealt(relaxation.groups.blocks[in_doubt], block_count)
        groups = relaxation.groups.part(in_doubt, blocks, alternatives[0])
        smaller = Relaxation(groups, whole.goal, whole.steps, whole.budget)
        smaller.offer(alternatives[:, in_doubt])
        if (mixed := _mix_of_offers(smaller, whole, box)) is None:
            break
        relaxation = smaller
        indices = indices[in_doubt]
        alternatives = alternatives_in(smaller, mixed)
        choices[indices] = alternatives[0]
        block_count = max(
            block_count, 2 * len(np.unique(blocks[(alternatives != alternatives[0]).any(axis=0)]))
        )
    in_doubt = in_doubt[: max(_MIXED_GROUPS, 2 * whole.groups.users)]
    core = np.union1d(indices[in_doubt], _near_ties(whole.groups, prices, choices))
    others = np.repeat(choices[core][None], len(alternatives), axis=0)
    others[:, np.searchsorted(core, indices[in_doubt])] = alternatives[:, in_doubt]
    return Core(core, choices, others)


def _dealt(old_blocks: IntArray, count: int) -> IntArray:
    """About `count` blocks, each within an old one, so that the old mix is still possible."""
    if len(old_blocks) <= count:
        return np.arange(len(old_blocks))
    order = np.argsort(old_blocks, kind="stable")
    cuts = np.diff(np.arange(len(order)) * count // len(order), prepend=0) > 0
    cuts[1:] |= np.diff(old_blocks[order]) > 0
    blocks = np.empty_like(order)
    blocks[order] = np.cumsum(cuts)
    return np.arange(len(order)) if blocks.max() + 1 == len(order) else blocks


def _mix_of_offers(smaller: Relaxation, whole: Relaxation, box: Box) -> Mix | None:
    of_levels = whole.master.owners < whole.master.level_count
    smaller.master.add_levels(whole.master.owners[of_levels], whole.master.values[of_levels])
    smaller.master.restrict(box)
    return smaller.master.solve()


def _near_ties(groups: Groups, prices: Prices, choices: IntArray) -> IntArray:
    """Groups that are cheap to change. Ties come in long runs, so few of each kind are taken."""
    regrets: FloatArray = np.empty(groups.count)
    seconds_best = np.empty_like(choices)
    for run, table in groups.earnings(prices):
        best = table.max(axis=0)
        np.put_along_axis(table, choices[None, run].astype(np.intp), -np.inf, axis=0)
        regrets[run] = best - table.max(axis=0)
        seconds_best[run] = table.argmax(axis=0)
    shuffled = np.random.default_rng(0).permutation(groups.count)
    order = shuffled[np.argsort(regrets[shuffled], kind="stable")]
    order = order[np.isfinite(regrets[order])]
    kinds = groups.weakest(choices).astype(np.intp) * (groups.users + 2) + groups.weakest(
        seconds_best
    )
    by_kind = np.argsort(kinds[order], kind="stable")
    sorted_kinds = kinds[order][by_kind]
    places = np.arange(len(order)) - np.searchsorted(sorted_kinds, sorted_kinds)
    ties: IntArray = order[np.sort(by_kind[places < 3])[:_NEAR_TIES]]
    return ties
