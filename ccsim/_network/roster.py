"""Which receivers take part in the rounds, and what each is known to hold."""

import time

import numpy as np

from ccsim._network import session
from ccsim._network.host import Host, Member
from ccsim._network.inquiry import Holdings, ask, is_right
from ccsim._network.probe import measure
from ccsim._network.session import Farewell
from ccsim._values import BoolArray

_ASKING_AGAIN = 0.02


class Roster:
    """The tables have a row for each user and a column for each descriptor of its file.

    Attributes:
        members: Each user's latest receiver that was admitted.
        brought: What it already had then, beside its cache.
        decoded: That, and all that it has reported since.
        restarted: The users who have had more than one receiver.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        scheme = host.network.site.server._layout.scheme
        self.members: dict[int, Member] = {}
        self.brought = np.zeros((scheme.users, scheme.descriptors), bool)
        self.decoded = self.brought.copy()
        self.restarted: set[int] = set()

    def present(self) -> dict[int, Member]:
        return {user: each for user, each in self.members.items() if self._host.is_here(each)}

    def admit(self) -> list[Member]:
        """Those who have come since the last call. What they bring is checked by digest."""
        host = self._host
        for member in list(host.members.values()):  # One who has just been welcomed pings at once.
            while not member.is_ready and time.monotonic() < member.heard_at + session.VACANCY:
                time.sleep(_ASKING_AGAIN)
        callers = [
            member
            for user, member in list(host.members.items())
            if member.is_ready and host.is_here(member) and self.members.get(user) is not member
        ]
        if not callers:
            return []
        answers = self.ask([each for each in callers if each.is_live], with_digests=False)
        laden = [member for member, answer in answers.items() if answer.decoded.any()]
        checked = self.ask(laden, with_digests=True)
        for member in callers:
            answer = checked.get(member)
            if answer and not is_right(host, member, answer):
                answer = None
                member.dismiss(Farewell.WRONG_RESUME)
                host.note(f"user {member.user} is turned away, since what it brings has wrong bits")
            if member.user in self.members:
                self.restarted.add(member.user)
            self.members[member.user] = member
            self.brought[member.user] = self.decoded[member.user] = answer.decoded if answer else 0
        if host.network.bit_rates is None:
            measure(host, list(filter(host.is_here, callers)))
        host.warn_of_notes()
        return callers

    def update(self, expected: BoolArray) -> float:
        """After a round. Those who lack something that may be on its way are asked for a while.

        Returns:
            The latest of the answers' `newest_at`.
        """
        present = list(self.present().values())
        asked = [member for member in present if member.is_live]
        queued = [member.backlog for member in present if member.backlog]
        newest_at = time.monotonic() + max(queued, default=-np.inf)
        if any(expected[member.user].any() for member in present if not member.is_live):
            time.sleep(0 if self._host.network.repair.kind.has_feedback else session.LINGER)
        end = time.monotonic() + session.LINGER
        while asked:
            answers = self.ask(asked, with_digests=False)
            for member, answer in answers.items():
                if (answer.decoded & ~self.decoded[member.user]).any():
                    end = time.monotonic() + session.LINGER
                    newest_at = max(newest_at, answer.newest_at)
                self.decoded[member.user] |= answer.decoded
            lacks = (expected & ~self.decoded).sum(axis=1)
            asked = [member for member in answers if lacks[member.user] and time.monotonic() < end]
            time.sleep(_ASKING_AGAIN if asked else 0)
        return newest_at

    def note_droughts(self, arrived: dict[Member, int], seconds: float) -> None:
        """After a round without polls, in which only receipts show who got any data.

        Args:
            arrived: How many datagrams each member had counted before it.
        """
        for member, before in arrived.items():
            is_dry = member.is_live and member.flow.in_flight and member.flow.arrived == before
            member.dry_seconds = member.dry_seconds + seconds if is_dry else 0
            if member.dry_seconds >= session.STALL and self._host.is_here(member):
                self._host.give_up(member, may_be_filtered=True)
        self._host.warn_of_notes()

    def ask(self, members: list[Member], *, with_digests: bool) -> dict[Member, Holdings]:
        """One who is there but gives no answer is given up."""
        answers = ask(self._host, members, with_digests=with_digests) if members else {}
        for member in members:
            if member not in answers and self._host.is_here(member):
                member.dismiss(Farewell.STOPPED)
                self._host.note(f"user {member.user} is given up, since it never says what it has")
        return answers
