"""The library's messages, in the words of the command line."""

import re

_ADVICE = {
    ", or ccsim.qoe_bounds on the centralized scheme": (
        ", or ccsim plan, which counts the centralized scheme's groups"
    ),
    "qoe_bounds counts": "ccsim counts",
    "schemes.grouped": "--scheme grouped:SETS",
    "schemes.yan": "--scheme yan",
    "the kind cyclic or grouped": "--scheme cyclic or --scheme grouped",
    "use simulate, or a smaller t": "use a smaller --t",
    ", or the tables of Server.psnr_db": "",
    "Server.capacities converts bit/s to files per second.": "If so, give --bit-rates.",
    "Scheme(scheme.placement), or ": "",
    " on the command line, finds": " finds",
    ', or plots.metric(source, "delivered_share")': "",
    "with plan_only": "with --plan-only",
    "; pass gains to ccsim.channels.from_gains": "; save each gain's SNR instead",
}
# A Python name that its flag follows, as in `where= (--where)` or `plots.metric (--y)`.
_BOTH = re.compile(r"(?:a |an )?(?:\w+=|\w+[._]\w+(?:\([^()]*\))?) \((--[^()]+)\)")


def in_flags(message: str) -> str:
    for python, flags in _ADVICE.items():
        message = message.replace(python, flags)
    return _BOTH.sub(r"\1", message)
