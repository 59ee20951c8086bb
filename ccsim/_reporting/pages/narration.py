"""One step of a report in words: its XOR, and who cancels what from which cache."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ccsim._delivery.server import Server
from ccsim._reporting.pages.steps import Step, Steps
from ccsim._reporting.text.notation import term_name
from ccsim._text import counted
from ccsim.planners._plan import Term
from ccsim.planners._slots import NamedCodewords

_MOST_CODEWORDS = 8
MOST_TERMS = 6
_BITS_SHOWN = 16
_COLOURS = 6


class Xor(NamedTuple):
    """A codeword.

    Attributes:
        owners: The descriptor that it is meant to give each user, if it says.
        is_signal: Whether it has a power or a beam, and so disturbs those that go with it.
    """

    terms: list[Term]
    owners: dict[int, int] | None
    is_signal: bool


def chip(file: int, descriptor: int, state: str = "") -> str:
    return f'<span class="term f{file % _COLOURS} {state}">{term_name(file, descriptor)}</span>'


def chips(terms: Sequence[Term], between: str = " ") -> str:
    more = [f"{len(terms) - MOST_TERMS:,} more"] if len(terms) > MOST_TERMS else []
    return between.join([*(chip(*term) for term in terms[:MOST_TERMS]), *more])


class Narration:
    """`shown` are the users whose pictures the page has."""

    def __init__(
        self, server: Server, steps: Steps, demands: Sequence[int], shown: Sequence[int]
    ) -> None:
        self._server = server
        self._scheme = server._layout.scheme
        self._steps = steps
        self._demands = demands
        self._shown = shown
        self._xors = {step: [*islice(self._xors_of(step), _MOST_CODEWORDS)] for step in steps.steps}
        served = (xor.owners or {} for xors in self._xors.values() for xor in xors)
        steps.follow(sorted({*shown, *(user for each in served for user in each)}))

    def html(self, step: Step) -> str:
        parts = [self._told(step, xor) for xor in self._xors[step]]
        if (more := step.end - step.first - len(parts)) > 0:
            parts.append(f"<p>{counted(more, 'more codeword')} went out with these.</p>")
        return "".join(parts)

    def _xors_of(self, step: Step) -> Iterator[Xor]:
        scheme = self._scheme
        for _, codewords, signal in self._steps.between(step.first, step.end):
            for row in range(len(codewords)):
                one = codewords[row : row + 1]
                names, used = one.terms(scheme, np.array(self._demands))
                terms = [divmod(name, scheme.descriptors) for name in names[used].tolist()]
                if isinstance(one, NamedCodewords):
                    yield Xor(terms, None, signal is not None)
                else:
                    users, wanted = (each.tolist() for each in one.receivers(scheme))
                    owners = dict(islice(zip(users, wanted, strict=True), MOST_TERMS))
                    yield Xor(terms, owners, signal is not None)

    def _told(self, step: Step, xor: Xor) -> str:
        sentences: Iterable[str]
        if xor.owners is None:
            sentences = filter(None, (self._derived(step, xor, user) for user in self._shown))
        else:
            sentences = (self._served(step, xor, *owner) for owner in xor.owners.items())
        items = "".join(f"<li>{sentence}</li>" for sentence in sentences)
        items = items or "<li>None of the users below can use it yet.</li>"
        formula = f'<p class="xor">{chips(xor.terms, " &oplus; ")}</p>'
        return f'<div class="codeword"><div>{formula}{self._bits(xor)}</div><ul>{items}</ul></div>'

    def _bits(self, xor: Xor) -> str:
        if len(xor.terms) > MOST_TERMS:
            return ""
        rows = [(chip(*term), self._server.descriptor(*term)[:_BITS_SHOWN]) for term in xor.terms]
        sent = rows[0][1].copy()
        for _, bits in rows[1:]:
            sent ^= bits
        cells = (f"<tr><th>{name}</th><td>{bits.to01()}&hellip;</td></tr>" for name, bits in rows)
        last = f"<tr><th>sent</th><td>{sent.to01()}&hellip;</td></tr>"
        return f'<table class="bits">{"".join(cells)}{last}</table>'

    def _served(self, step: Step, xor: Xor, user: int, descriptor: int) -> str:
        own = self._demands[user], descriptor
        if descriptor not in self._news(step, user):
            return f"User {user} wants {chip(*own)}, but did not get it from this codeword."
        others = [term for term in xor.terms if term != own]
        beside = (each.terms for each in self._xors[step] if each.is_signal and each is not xor)
        rebuilt = [terms for terms in beside if all(self._stores(user, term) for term in terms)]
        if rebuilt and not others:
            signals = ", ".join(chips(terms, " &oplus; ") for terms in rebuilt)
            how = f"rebuilds the signal of {signals} from its cache, subtracts it"
            return f"User {user} {how}, and gains {chip(*own)}."
        if not others:
            return f"User {user} has nothing to cancel, and gains {chip(*own)}."
        is_cached = all(self._stores(user, term) for term in others)
        source = "its cache" if is_cached else "what it holds"
        return f"User {user} cancels {chips(others)} with {source}, and gains {chip(*own)}."

    def _derived(self, step: Step, xor: Xor, user: int) -> str | None:
        news = [(self._demands[user], descriptor) for descriptor in self._news(step, user)]
        if not news:
            return None
        unknown = [term for term in xor.terms if not self._stores(user, term)]
        if unknown == news and len(news) == 1:
            return self._served(step, xor, user, news[0][1])
        return f"User {user} XORs it with its cache and earlier codewords, and gains {chips(news)}."

    def _news(self, step: Step, user: int) -> list[int]:
        before, after = (self._steps.gained(user, number) for number in (step.first, step.end))
        news: list[int] = np.flatnonzero(after & ~before).tolist()
        return news

    def _stores(self, user: int, term: Term) -> bool:
        file, descriptor = term
        is_cached = self._scheme._tables.are_cached(np.array(file))
        return bool(is_cached and self._scheme.placement[descriptor, user])
