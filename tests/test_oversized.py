"""Input past a limit, or past the memory, is refused at once."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")

# The calls share one process, which may take 600 MB more than it starts with.
PROGRAM = """
import json, resource, sys
import numpy as np
import ccsim
from ccsim import *
from ccsim import channels, planners, plots, schemes, theory

HUGE, FIVE, LARGE = 10**12, schemes.centralized(5, 2), schemes.centralized(24, 12)
VIDEO = Library.synthetic(1, frames=1, width=8, height=8, video_rate=1e6)
BEAMS = planners.beamforming(FIVE, [1] * 5, 1)
SMALL = {"path": "a.csv", "users": 3, "t": 1, "workers": 1}

def ones(*shape):
    return np.broadcast_to(1.0, shape)

def trial(rng, **parameters):
    return {"x": 1}

def outcome(call):
    try:
        eval(call)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "accepted"

with open("/proc/self/statm") as sizes:
    cap = int(sizes.read().split()[0]) * resource.getpagesize() + 600 * 10**6
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(json.dumps({call: outcome(call) for call in sys.argv[1:]}))
"""
# Each call, with a part of its message.
CALLS = {
    "schemes.multi_antenna(10000, 5000, 2000, 'subsets')": "listing limit",
    "schemes.multi_antenna(10000, 5000, 2, 'grouped')": "listing limit",
    "schemes.multi_antenna(10000, 5000, 5000)": "listing limit",
    "schemes.multi_antenna(2000, 1, 2)": "of memory",
    "schemes.multi_antenna(40, 2, 3, 'subsets')": "of memory",
    "schemes.multi_antenna(42, 20, 2, 'grouped')": "of memory",
    "schemes.most_popular(10000, 5000.5, 1)": "listing limit",
    "schemes.from_pda(['*1', '1*'], HUGE)": "spatial_streams must",
    "schemes.from_pda(ones(10**5, 10**4), 2)": "listing limit",
    "schemes.from_pda(ones(10**4, 5000), 2)": "of memory",
    "Scheme([range(HUGE)])": "placement: a table",
    "theory.centralized(HUGE, 2, 1)": "users must",
    "theory.shared_demands(5, 2, HUGE)": "distinct must",
    "zipf_demands(2, HUGE, 1)": "files must",
    "channels.cell(HUGE)": "users must",
    "channels.rayleigh_gains(2, HUGE)": "antennas must",
    "channels.fading_gains(10000, 2000, 256)": "fewer segments",
    "channels.fading_gains(10000, 2000)": "of memory",
    "channels.fading(10000, 2000)": "of memory",
    "channels.fading_gains(2, 2, 1, range(HUGE))": "snr_db: a table",
    "channels.from_snr_db(range(10**400))": "snr_db: a table",
    "channels.from_snr_db([[0] * 10**5] * 10**5)": "snr_db: a table",
    "channels.from_gains(ones(10**6, 10**4))": "gains: a table",
    "channels.from_cqi(ones(10**6, 10**4))": "cqi: a table",
    "channels.Trace(ones(10**6, 10**4))": "rates: a table",
    "planners.beamforming(FIVE, range(HUGE))": "gains: a table",
    "planners.beamforming(FIVE, ones(5, 257))": "256 antennas",
    "planners.beamforming(LARGE, ones(24, 4))": "scheme must be smaller",
    "planners.superposition(LARGE, 0, 1)": "2,000,000 terms",
    "planners.superposition(FIVE, range(HUGE))": "snr_db must",
    "planners.shared_demands(LARGE, [1] * 24, [0] * 24)": "scheme must be smaller",
    "planners.multicast(LARGE, ones(24, 4))": "scheme must be smaller",
    "planners.multicast(FIVE, ones(5, 257))": "256 antennas",
    "planners.multicast(schemes.centralized(100, 50), ones(100, 2))": "scheme must be smaller",
    "planners.nested(LARGE, [1] * 24)": "scheme must be smaller",
    "planners.nested(FIVE, range(HUGE))": "capacities must",
    "schemes.refined(FIVE, HUGE)": "listing limit",
    "schemes.refined(schemes.centralized(20, 9), 20)": "of memory",
    "schemes.shared_caches(range(HUGE), 1)": "cache_of_user must",
    "schemes.shared_caches(range(10000), 5000)": "listing limit",
    "schemes.shared_caches(range(24), 12)": "of memory",
    "theory.shared_caches(range(HUGE), 1)": "cache_of_user must",
    "channels.from_qam(ones(10**6, 10**4))": "snr_db: a table",
    "QamLink(range(HUGE), 1)": "snr_db must",
    "DatagramLink(range(HUGE), 0)": "capacities must",
    "DatagramLink([1], 0, datagram_bytes=HUGE)": "datagram_bytes must",
    "solve_many(FIVE, ones(10**8, 5))": "capacities: a table",
    "solve_many(FIVE, ones(2, 5), range(HUGE))": "time_limit: a table",
    "solve_many(schemes.centralized(100, 50), ones(2, 100))": "listing limit",
    "solve(FIVE, [1] * 5, held=ones(10**6, 10**4))": "held: a table",
    "Plan.from_codewords(FIVE, [1] * 5, None, range(HUGE))": "codewords must",
    "Delivery(Library.from_bytes([bytes(10**7)] * 8), schemes.centralized(16, 15))": "of memory",
    "compare(VIDEO, FIVE, [[1] * 5], tuned=True, forecast=ones(10**9, 5))": "rates: a table",
    "place(VIDEO, FIVE, 'site', names=range(HUGE))": "names must",
    "plots.tradeoff(2, 2, width=HUGE)": "2 to 30 inches",
    "simulate(VIDEO, BEAMS, channel=range(HUGE))": "channel: a table",
    "solve(FIVE, [1] * 5, 1, utility=range(HUGE))": "utility: a table",
    "Library.synthetic(1, video_rate=1e6, levels=HUGE)": "levels must",
    "Library.synthetic(1, video_rate=1e6, levels=range(HUGE))": "levels must",
    "Library.synthetic(60000, video_rate=1e6, frames=10000)": "of memory",
    "Server(VIDEO, schemes.centralized(19, 9))": "65,536 descriptors",
    "stream(VIDEO, FIVE, ones(10**9, 5))": "rates: a table",
    "stream(VIDEO, FIVE, [[1] * 5], planner='beamforming', antennas=HUGE)": "antennas must",
    "compare(VIDEO, FIVE, [[1] * 5], segments=HUGE)": "fewer segments",
    "compare(VIDEO, FIVE, ones(10**9, 5))": "rates: a table",
    "compare(VIDEO, LARGE, [[1] * 24])": "65,536 descriptors",
    "report('a.html', VIDEO, BEAMS, names=range(HUGE))": "names must",
    "plots.tradeoff(HUGE, 2)": "users must",
    "collect('a.csv', trial, {'a': range(HUGE)})": "100,000 values",
    "collect('a.csv', trial, dict.fromkeys('abc', range(100)))": "100,000 points",
    "collect('a.csv', trial, trials=HUGE)": "trials must",
    "sweep(**SMALL, planner='beamforming', antennas=HUGE)": "antennas must",
    "sweep(**SMALL, gap_db=range(HUGE))": "gap_db must",
    "sweep(**SMALL, utility=[range(HUGE)])": "utility: a table",
    "sweep(**SMALL, files=65535, descriptor_bytes=10**6)": "of memory",
    "sweep(**SMALL, zipf=range(999), files=range(1, 999))": "100,000 points",
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    settings = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    command = [sys.executable, "-c", PROGRAM, *CALLS]
    printed = subprocess.check_output(command, cwd=folder, env=settings, timeout=120)
    assert not list(folder.iterdir())
    return json.loads(printed)


@pytest.mark.parametrize(("call", "message"), CALLS.items(), ids=list(CALLS))
def test_oversized_input_is_refused_under_a_memory_cap(call, message, outcomes):
    assert outcomes[call].startswith("ValueError") and message in outcomes[call]
