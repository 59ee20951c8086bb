"""A scheme as JSON values: its parameters if they say it all, and otherwise its array."""

from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim.schemes._centralized import centralized, uncoded
from ccsim.schemes._scheme import Scheme, scheme_from_labels, tables_of
from ccsim.schemes._subsets import SubsetTables
from ccsim.schemes._tables import require_listable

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
)


def scheme_to_json(scheme: Scheme) -> dict[str, Any]:
    if isinstance(tables_of(scheme), SubsetTables):
        return {"name": scheme.name, "users": scheme.users, "t": scheme.t}
    return {"name": scheme.name, "array": tables_of(scheme).labels().tolist()}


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
    scheme = scheme_from_labels(name, labels)
    if conflict := tables_of(scheme).first_conflict():
        raise ValueError(f"scheme.array: group {conflict[0]} does not decode")
    return scheme
