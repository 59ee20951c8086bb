"""A placement that is too large to be searched in one piece."""

from ccsim import Scheme, schemes
from ccsim.schemes import _cover


def test_the_grouping_by_sets_is_kept_where_the_blocks_split_its_groups(monkeypatch):
    monkeypatch.setattr(_cover, "_BLOCK_CELLS", 30)
    centralized = schemes.centralized(6, 2)
    assert Scheme(centralized.placement).group_count == centralized.group_count == 20
