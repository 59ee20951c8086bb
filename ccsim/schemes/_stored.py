"""A scheme as JSON values: its parameters if they say it all, and otherwise its array."""

from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim.schemes._centralized import centralized, uncoded
from ccsim.schemes._conflicts import first_conflict
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._subsets import SubsetScheme
from ccsim.schemes._tables import require_listable, tables_from_labels

_BY_PARAMETERS = {"centralized": centralized, "uncoded": uncoded}
_LISTED = (
    "custom",
    "pda",
    "yan",
    "grouped",
    "decentralized",
    "decentralized-cover",
    "memory-sharing",
    "subsets",
    "cyclic",
    "grouped-antennas",
    "most-popular",
    "refined",
    "shared-caches",
)


def scheme_to_json(scheme: Scheme) -> dict[str, Any]:
    if isinstance(scheme, SubsetScheme):
        return {"name": scheme.name, "users": scheme.users, "t": scheme.t}
    fields: dict[str, Any] = {"name": scheme.name, "array": scheme._tables.labels().tolist()}
    if scheme.spatial_streams > 1:
        fields["spatial_streams"] = scheme.spatial_streams
    if scheme._tables.cached_files is not None:
        fields["cached_files"] = scheme._tables.cached_files
    return fields


def scheme_from_json(fields: Any) -> Scheme:
    fields = checks.instance("scheme", fields, dict)
    name = checks.one_of("scheme.name", fields["name"], (*_BY_PARAMETERS, *_LISTED))
    if name not in _LISTED:
        return _BY_PARAMETERS[name](fields["users"], fields["t"])
    try:
        labels = np.array(fields["array"])
    except ValueError:
        labels = np.empty(0)
    if labels.ndim != 2 or labels.dtype.kind != "i" or labels.min() < -1:
        raise ValueError("scheme.array must be a table of whole numbers from -1 up")
    require_listable(labels.shape[1], len(labels), 0, 1)
    streams = checks.whole("scheme.spatial_streams", fields.get("spatial_streams", 1), 1)
    if (files := fields.get("cached_files")) is not None:
        files = checks.whole("scheme.cached_files", files)
    tables = tables_from_labels(labels)
    if conflict := first_conflict(tables, streams):
        raise ValueError(f"scheme.array: group {conflict.group} does not decode")
    return scheme_from_tables(name, tables, streams, files)
