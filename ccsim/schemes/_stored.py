"""A scheme as JSON values: its parameters if they say it all, and otherwise its array."""

from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim.schemes._centralized import SubsetScheme
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._tables import first_conflict, require_listable

_LISTED = ("custom", "pda", "yan", "grouped", "decentralized", "memory-sharing")


def scheme_to_json(scheme: Scheme) -> dict[str, Any]:
    if isinstance(scheme, SubsetScheme):
        return {"name": scheme._name, "users": scheme.users, "t": scheme._t}
    return {"name": scheme._name, "array": scheme._labels().tolist()}


def scheme_from_json(fields: Any) -> Scheme:
    fields = checks.instance("scheme", fields, dict)
    name = checks.one_of("scheme.name", fields["name"], ("centralized", "uncoded", *_LISTED))
    if name not in _LISTED:
        return SubsetScheme(fields["users"], fields["t"], coded=name == "centralized")
    try:
        labels = np.array(fields["array"])
    except ValueError:
        labels = np.empty(0)
    if labels.ndim != 2 or labels.dtype.kind != "i" or labels.min() < -1:
        raise ValueError("scheme.array must be a table of whole numbers from -1 up")
    require_listable(labels.shape[1], len(labels), 0, 1)
    scheme = Scheme._from_labels(name, labels)
    if conflict := first_conflict(scheme.placement, scheme._members, scheme._wanted):
        raise ValueError(f"scheme.array: group {conflict[0]} does not decode")
    return scheme
