"""What a delivery over UDP achieved."""

from dataclasses import dataclass

from ccsim._delivery.result import Result
from ccsim._network.session import dropped_line
from ccsim._text import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ServeResult(Result):
    """The outcome of `serve` or `host`. It has all that a `Result` has, but measures no picture.

    Attributes:
        absent: The users who never came. They had a capacity of zero.
        dead: The users who went silent, or were given up. Nothing counts as decoded by them.
        stalled: Those of them who still answered, but whom no data reached.
        dropped: How many datagrams were of no use to the server, by the reason.
        names: The files' names.
        descriptor_bits: The size of every descriptor.
        sent_bytes: All that left the server's socket, with every copy, probe and message.
        rounds: How many rounds went out.
        bit_rates: Each user's in the end: as stated, unless it was measured or had to be lowered.
        remarks: What a reader should know about the rates and the bytes.

    Raises:
        ValueError: If you call the class yourself. Use `serve` instead.

    Examples:
        >>> issubclass(ServeResult, Result)
        True
    """

    absent: tuple[int, ...]
    dead: tuple[int, ...]
    dropped: dict[str, int]
    names: tuple[str, ...]
    descriptor_bits: int
    stalled: tuple[int, ...] = ()
    sent_bytes: int = 0
    rounds: int = 1
    bit_rates: tuple[float, ...] = ()
    remarks: tuple[str, ...] = ()

    _maker = "ccsim.serve"

    def _summary(self) -> list[str]:
        *lines, verdict = super()._summary()
        lines.append(f"really sent: {self.sent_bytes:,} bytes, in {counted(self.rounds, 'round')}")
        lines += self.remarks
        if self.absent:
            lines.append(f"never came, and had a capacity of zero: {listed_users(self.absent)}")
            verdict = verdict.replace("every user", "every user who came")
        if self.dropped:
            lines.append(dropped_line(self.dropped))
        silent = tuple(user for user in self.dead if user not in self.stalled)
        reasons = [f"{listed_users(silent)} stopped answering"] if silent else []
        if self.stalled:
            advice = "see --datagram-bytes, and whether multicast gets through"
            reasons.append(f"no data reached {listed_users(self.stalled)}: {advice}")
        if reasons and self.intact:
            verdict = f"NOT verified: {', and '.join(reasons)}"
        return [*lines, verdict]


def listed_users(users: tuple[int, ...]) -> str:
    return ("user " if len(users) == 1 else "users ") + ", ".join(map(str, users))
