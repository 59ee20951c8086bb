"""A small schedule's codewords as text: by user, as in the paper, or by file, as a lesson."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ccsim._gf2 import Span, as_row, bits_of
from ccsim._text import counted
from ccsim.planners._plan import Plan
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.schemes._subsets import SubsetScheme

_CODEWORDS_SHOWN = 40
_USERS_SHOWN = 10
_DESCRIPTORS_SHOWN = 40
_CACHE_TERMS_SHOWN = 16
_SUBSCRIPTS = str.maketrans("0123456789", "".join(map(chr, range(0x2080, 0x208A))))


def codeword_lines(schedule: Schedule) -> list[str]:
    """A small schedule in the paper's notation, but counting from 0."""
    scheme = schedule.scheme
    sent = np.flatnonzero(schedule.choices)
    if len(sent) == 0:
        return []
    if len(sent) > _CODEWORDS_SHOWN or scheme.users > _USERS_SHOWN:
        return [_too_long(len(sent), scheme.users)]
    by_sets = isinstance(scheme, SubsetScheme)
    lines = [
        "Y_j(S) serves the j strongest users of S. W_T(k) is the descriptor of user k's file "
        + ("that the users T store." if by_sets else "with index T.")
    ]
    for g in sent.tolist():
        group = scheme.groups[g]
        j = int(schedule.choices[g])
        served = sorted(group, key=lambda term: -schedule.capacities[term[0]])[:j]
        terms = " \u2295 ".join(
            f"W_{_set(np.flatnonzero(scheme.placement[p])) if by_sets else p}({k})"
            for k, p in served
        )
        seconds = 1 / (scheme.descriptors * schedule.capacities[served[-1][0]])
        lines.append(f"{seconds:8.4g} s  Y_{j}({_set(k for k, _ in group)}) = {terms}")
    return lines


def _set(users: Any) -> str:
    return "{" + ",".join(map(str, users)) + "}"


def _too_long(codewords: int, users: int) -> str:
    return (
        f"The list of {counted(codewords, 'codeword')} for {counted(users, 'user')} is too long "
        f"to show: the most is {_CODEWORDS_SHOWN} codewords and {_USERS_SHOWN} users."
    )


class _Sent(NamedTuple):
    """A codeword, whose terms are each file * P + descriptor."""

    rate: float
    terms: list[int]


def lesson_lines(plan: Plan, demands: Iterable[int], files: int) -> list[str]:
    """Each cache and each codeword by file, and how each user gets one of its descriptors."""
    scheme = plan.scheme
    count = plan._broadcast.codeword_count
    if count > _CODEWORDS_SHOWN or scheme.users > _USERS_SHOWN:
        return [_too_long(count, scheme.users)]
    if scheme.descriptors > _DESCRIPTORS_SHOWN:
        return [
            f"Caches of files with {scheme.descriptors:,} descriptors are too long to show: "
            f"the most is {_DESCRIPTORS_SHOWN} descriptors."
        ]
    lesson = _Lesson(plan, demands, files)
    users = scheme.users
    return [
        "Letters are files: A is file 0, B is file 1, and so on. Subscripts count from 1, so "
        f"{lesson.name(0)} is descriptor 0 of file 0.",
        "Caches:",
        *(f"  user {k} {lesson.cache_of(k)}" for k in range(users)),
        "Codewords:" if count else "No codeword is sent.",
        *(f"  {_label(i)} = {lesson.xor(sent.terms)}" for i, sent in enumerate(lesson.sent)),
        "How each user gets one of its descriptors:",
        *(f"  user {k} {lesson.decoding_of(k)}" for k in range(users)),
    ]


class _Lesson:
    def __init__(self, plan: Plan, demands: Iterable[int], files: int) -> None:
        self._plan = plan
        self._scheme = plan.scheme
        self._demands = [int(file) for file in demands]
        cached = self._scheme._tables.cached_files
        self._cached_files = files if cached is None else min(cached, files)
        self.sent = []
        for rate, codewords, _ in plan._broadcast.layers:
            terms, used = codewords.terms(self._scheme, np.array(self._demands))
            rows = zip(terms, used, strict=True)
            self.sent += [_Sent(rate, row[in_use].tolist()) for row, in_use in rows]

    def name(self, term: int) -> str:
        return term_name(*divmod(term, self._scheme.descriptors))

    def xor(self, terms: Sequence[int]) -> str:
        return " \u2295 ".join(map(self.name, terms))

    def cache_of(self, user: int) -> str:
        stored = np.flatnonzero(self._scheme.placement[:, user]).tolist()
        files = self._cached_files
        if not stored or not files:
            contents = "nothing"
        elif files == 1 or files * len(stored) <= _CACHE_TERMS_SHOWN:
            terms = (file * self._scheme.descriptors + p for file in range(files) for p in stored)
            contents = " ".join(map(self.name, terms))
        else:
            contents = " ".join(map(self.name, stored))
            contents += f", and the same of each file up to {file_letters(files - 1)}"
        return f"wants {file_letters(self._demands[user])} and stores {contents}"

    def decoding_of(self, user: int) -> str:
        """The derivation with the most codewords, since it has the most to teach."""
        derivations = self._derivations(user)
        if not derivations:
            has_all = (
                self._demands[user] < self._cached_files and not self._scheme._tables.missing[user]
            )
            return "stores its whole file" if has_all else "is allotted nothing"
        term, codewords = max(derivations.items(), key=lambda item: len(item[1]))
        left = {term}
        for index in codewords:
            left ^= set(self.sent[index].terms)
        parts = [*map(_label, codewords), *map(self.name, sorted(left))]
        cancels = f"cancels {', '.join(map(self.name, sorted(left)))} with its cache"
        steps = [f"XORs {len(codewords)} codewords"] if len(codewords) > 1 else []
        steps += [cancels] if left else []
        how = " and ".join(steps) or "has nothing to cancel"
        return f"{how}: " + " \u2295 ".join(parts) + f" = {self.name(term)}"

    def _derivations(self, user: int) -> dict[int, list[int]]:
        """For each allotted term, codewords whose XOR is that term and stored ones."""
        span = Span()
        alone = {}
        bit_of: dict[int, int] = {}
        for index, (rate, terms) in enumerate(self.sent):
            if rate <= self._plan.capacities[user]:
                unknown = [term for term in terms if not self._stores(user, term)]
                row = as_row(bit_of.setdefault(term, len(bit_of)) for term in unknown)
                span.add(row, 1 << index)
                if len(unknown) == 1:
                    alone[unknown[0]] = 1 << index
        first = self._demands[user] * self._scheme.descriptors
        found = {}
        for term in (first + np.flatnonzero(self._plan._broadcast.allotted[user])).tolist():
            tag = alone.get(term) or span.combination(1 << bit_of[term])
            assert tag, "a plan allots only what the user can derive"
            found[term] = sorted(bits_of(tag))
        return found

    def _stores(self, user: int, term: int) -> bool:
        file, descriptor = divmod(term, self._scheme.descriptors)
        return file < self._cached_files and bool(self._scheme.placement[descriptor, user])


def term_name(file: int, descriptor: int) -> str:
    return file_letters(file) + str(descriptor + 1).translate(_SUBSCRIPTS)


def _label(index: int) -> str:
    return f"#{index + 1}"


def file_letters(file: int) -> str:
    """A to Z, and then AA, AB and so on."""
    before, last = divmod(file, 26)
    return (file_letters(before - 1) if before else "") + chr(ord("A") + last)
