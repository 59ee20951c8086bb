"""From a user's own list of codewords to checked layers."""

import warnings
from itertools import groupby
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.planners._allotment import are_few_equations
from ccsim.planners._slots import Layer, NamedCodewords
from ccsim.schemes._scheme import Scheme


class SharedRate(float):
    """The rate of a codeword that shared the air or went on a beam. It outlasts a list's edits."""


def checked_layers(scheme: Scheme, codewords: object) -> list[Layer]:
    """A layer for each run of codewords that have one rate, and one width in a packet."""
    rows = []
    has_shared_rates = False
    terms = 0
    for n, codeword in enumerate(
        checks.items("codewords", codewords, limits.EQUATION_TERMS, "pairs")
    ):
        rate, names = _checked_codeword(f"codewords[{n}]", codeword, scheme.descriptors)
        has_shared_rates |= isinstance(codeword[1], SharedRate)
        rows.append((rate, names + [-1] * (scheme._tables.width - len(names))))
        if (terms := terms + len(names)) > limits.EQUATION_TERMS:
            break
    if not are_few_equations(len(rows), len({name for _, row in rows for name in row}), terms):
        raise ValueError(
            f"codewords must be at most {limits.EQUATION_BITS:,} bits of equations, with at most "
            f"{limits.EQUATION_TERMS:,} terms, but are more: use solve for a scheme's own groups"
        )
    if has_shared_rates:
        warnings.warn(
            "these codewords come from a plan with powers, beams or nested rates, which a list of "
            "codewords does not hold. They now go one after another without those, and so the plan "
            "takes another time, and other users may hear it",
            stacklevel=3,
        )
    runs = groupby(rows, lambda row: (row[0], len(row[1])))
    return [
        Layer(rate, NamedCodewords(np.array([names for _, names in run], np.int64)))
        for (rate, _), run in runs
    ]


def _checked_codeword(name: str, codeword: Any, descriptors: int) -> tuple[float, list[int]]:
    """Its rate, and its terms in rising order. Two equal terms cancel."""
    terms, rate = _pair(name, codeword, "(terms, rate)")
    if isinstance(rate, tuple | list):
        raise ValueError(f"{name} must be a pair (terms, rate), not {checks.shown(codeword)}")
    listed = list(terms) if isinstance(terms, set | frozenset) else terms
    names: set[int] = set()
    for n, term in enumerate(
        checks.items(f"the terms of {name}", listed, limits.XOR_TERMS, "terms")
    ):
        where = f"term {n} of {name}"
        file, index = _pair(where, term, "(file, descriptor)")
        file = checks.whole(f"the file in {where}", file, 0, limits.FILES - 1)
        index = checks.whole(f"the descriptor in {where}", index, 0, descriptors - 1)
        names ^= {file * descriptors + index}
    if not names:
        rule = "a term that no equal one cancels"
        raise ValueError(f"{name} must have {rule}, not the terms {checks.shown(terms)}")
    return checks.positive(f"the rate of {name}", rate), sorted(names)


def _pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError(f"{name} must be a pair {form}, not {checks.shown(value)}")
    return value[0], value[1]
