"""The cover "align": users who store the same descriptors take each other's places in groups."""

import numpy as np

from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.schemes._tables import Tables


def aligned(
    tables: Tables, wanted: BoolArray, seconds: FloatArray, favoured: BoolArray
) -> IntArray:
    """The group of each wanted term, and -1 elsewhere.

    A group is one of the scheme's own, as the first user of each class has them, and a place in
    the queue of each class for its descriptor.

    Args:
        wanted: (descriptors, users), like the answer.
        seconds: The time of a codeword at each user's capacity.
        favoured: The terms that are likely to be sent. They are lined up at their slowest user.
    """
    templates = tables.labels()[:, tables.first_of_class].astype(np.int64)
    labels = np.empty(wanted.shape, np.int64)
    strongest_first = np.argsort(seconds, kind="stable")
    by_class = strongest_first[np.argsort(tables.class_of[strongest_first], kind="stable")]
    ends = np.bincount(tables.class_of).cumsum()
    for template, users in zip(templates.T, np.split(by_class, ends[:-1]), strict=True):
        is_favoured = favoured[:, users]
        nth_favoured = is_favoured.cumsum(axis=1)
        nth_other = (wanted[:, users] & ~is_favoured).cumsum(axis=1)
        places = np.where(is_favoured, nth_favoured - nth_favoured[:, -1:], nth_other)
        labels[:, users] = template[:, None] * (2 * tables.users + 1) + tables.users + places
    return np.where(wanted, labels, -1)
