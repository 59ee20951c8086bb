"""The packets of a schedule never change."""

import hashlib
from itertools import product

from ccsim import Library, Server, schemes, solve
from tests.cases import DATA, FIVE


def packet_digest():
    """Of many schedules' packets. It uses only what the first release has."""
    digest = hashlib.sha256()
    files = [bytes(n * k % 251 for n in range(500 + k)) for k in range(1, 5)]
    libraries = Library.from_bytes(files), Library.from_videos([DATA / "v1" / "clip.y4m"])
    for scheme in (FIVE, schemes.uncoded(4, 2), schemes.yan(3, 2), schemes.memory_sharing(4, 1.5)):
        capacities = [(k * 7 % 5) / 3 for k in range(1, scheme.users + 1)]
        for solver, share in product(["optimal", "pdt", "sdt", "all-or-nothing"], [0.2, 0.5, 1]):
            schedule = solve(scheme, capacities, share * solve(scheme, capacities).duration, solver)
            for library, batch in product(libraries, [None, 1, 4]):
                for packet in Server(library, scheme).transmit(schedule, batch=batch):
                    digest.update(packet.data + repr(packet.rate).encode())
    return digest.hexdigest()


def test_a_schedules_packets_are_those_of_the_first_release():
    assert packet_digest() == "7a12d9109b676f3c1209ff6cc8eec191f162bccd565e4291a544ce760ce91452"
