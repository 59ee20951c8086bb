"""Groups for any placement, as (descriptors, users) arrays of labels with -1 where stored."""

import warnings

import numpy as np

from ccsim._values import BoolArray, IntArray

MOST_TERMS = 500_000
# The search is quadratic in the size of a block, so a large placement is covered in parts.
_BLOCK_CELLS = 2**17


def cover_labels(placement: BoolArray) -> IntArray:
    """A greedy clique cover, or the grouping by sets if that has no more groups."""
    by_sets = labels_by_sets(placement)
    terms = int((~placement).sum())
    if terms > MOST_TERMS:
        warnings.warn(
            f"the search for groups takes at most {MOST_TERMS:,} missing (user, descriptor) "
            f"terms, not {terms:,}, so they are grouped by the set of users who store them",
            stacklevel=3,
        )
        return by_sets
    blocks = []
    first = 0
    for block in np.array_split(placement, -(-placement.size // _BLOCK_CELLS)):
        blocks.append(_greedy_labels(block, first))
        first = max(first, int(blocks[-1].max(initial=-1)) + 1)
    return min(by_sets, np.vstack(blocks), key=count_groups)


def count_groups(labels: IntArray) -> int:
    return len(np.unique(labels[labels >= 0]))


def labels_by_sets(placement: BoolArray) -> IntArray:
    """Put the i-th descriptor that each member of a set lacks, and the rest store, in one group."""
    user, descriptor = (~placement.T).nonzero()
    sets = np.packbits(placement, axis=1)[descriptor]
    sets[np.arange(len(user)), user // 8] |= (128 >> user % 8).astype(np.uint8)
    sets = np.ascontiguousarray(~sets)
    subset = np.unique(sets.view(f"V{sets.shape[1]}").ravel(), return_inverse=True)[1]
    queue = subset * placement.shape[1] + user
    order = np.argsort(queue, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(queue[order], queue[order])
    labels = np.full(placement.shape, -1)
    labels[descriptor[order], user[order]] = subset[order] * len(placement) + place
    return labels


def _greedy_labels(placement: BoolArray, label: int) -> IntArray:
    """Start each group from the term that the fewest users store, which is the hardest to place."""
    order = np.argsort(placement.sum(axis=1), kind="stable")
    stores = np.ascontiguousarray(placement[order].T)
    waiting = ~stores
    labels = np.full(placement.shape, -1)
    for descriptor, user in np.argwhere(waiting.T).tolist():
        if waiting[user, descriptor]:
            for member, wanted in _group_from(user, descriptor, stores, waiting):
                waiting[member, wanted] = False
                labels[order[wanted], member] = label
            label += 1
    return labels


def _group_from(
    user: int, descriptor: int, stores: BoolArray, waiting: BoolArray
) -> list[tuple[int, int]]:
    """Grow a group, each time by the term that leaves the most users able to join.

    `stores` and `waiting` are (users, descriptors). Throughout, `users` store every term of the
    group, and every member stores `descriptors`, so any waiting pair of the two may join.
    """
    group = [(user, descriptor)]
    users = stores[:, descriptor].nonzero()[0]
    descriptors = stores[user].nonzero()[0]
    while len(users) and len(descriptors):
        may_join = waiting[users].take(descriptors, axis=1)
        terms_of_user = may_join.sum(axis=1)
        if not terms_of_user.any():
            break
        storers = stores[users[terms_of_user > 0]].take(descriptors, axis=1).sum(axis=0)
        column = np.where(may_join.any(axis=0), storers, -1).argmax()
        row = (terms_of_user * may_join[:, column]).argmax()
        user = int(users[row])
        descriptor = int(descriptors[column])
        group.append((user, descriptor))
        users = users[stores[users, descriptor]]
        descriptors = descriptors[stores[user].take(descriptors)]
    return group
