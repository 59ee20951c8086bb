"""The file in which a receiver keeps what it has decoded."""

import zlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import Cache, Library
from ccsim._network import resume
from tests.cases import DATA
from tests.network.ends import FILES, THREE, own_socket, serving

FROZEN = DATA / "v4" / "user.resume"


def loaded(path, cache=DATA / "v3" / "keyed.cache", want=1):
    user = ccsim.User(Cache.load(cache), want)
    resume.load(Path(path), user._decoder)
    return user


def with_checksum(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@pytest.fixture
def kept(caches):
    with serving(wait=0.3) as (_, call, _):
        call(caches[0], resume="kept")
    return Path("kept")


def test_the_frozen_file_opens():
    assert loaded(FROZEN).file() == b"over"


def test_a_later_delivery_sends_nothing_that_was_kept(caches, kept):
    with serving(wait=0.3) as (job, call, _):
        got = call(caches[0], resume=kept)
    result = job.result()
    assert (result.verified, result.payload_bits, result.cached_per_user[0]) == (True, 0, 3)
    assert (got.result().resumed, got.result().user.file()) == (2, FILES[0])


def test_another_placement_user_or_demand_is_refused_and_the_file_stays(caches, kept):
    before = kept.read_bytes()
    foreign = ccsim.place(Library.from_bytes(FILES), THREE, "other")[0]
    for cache, want, message in (
        (foreign, 0, "of another placement"),
        (caches[1], 0, "is of user 0, but the cache of user 1"),
        (caches[0], 2, "has file 0, but 2 is wanted"),
    ):
        with own_socket() as server, pytest.raises(ValueError, match=f"kept: .*{message}"):
            ccsim.receive(cache, f"127.0.0.1:{server.getsockname()[1]}", want, resume=kept, wait=0)
    assert kept.read_bytes() == before


def test_wrong_bits_behind_a_right_checksum_show_in_the_digests(caches, kept):
    body = bytearray(kept.read_bytes()[:-4])
    body[100] ^= 1
    kept.write_bytes(with_checksum(body))
    with pytest.warns(UserWarning, match="wrong bits"), serving(wait=0.3) as (job, call, _):
        got = call(caches[0], resume=kept)
    assert "wrong bits in this user's resume file" in str(got.exception())
    assert not job.result().verified


def test_every_cut_and_every_flipped_bit_is_refused(folder):
    whole = FROZEN.read_bytes()
    cuts = [whole[:size] for size in range(len(whole))]
    flips = [whole[:n] + bytes([whole[n] ^ 4]) + whole[n + 1 :] for n in range(len(whole))]
    for data in *cuts, *flips, whole + b"\n":
        Path("bad").write_bytes(data)
        with pytest.raises(ValueError, match="^bad: "):
            loaded("bad")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(body=st.binary(max_size=6))
def test_nonsense_behind_a_right_header_is_never_a_crash(body, folder):
    Path("bad").write_bytes(with_checksum(FROZEN.read_bytes()[:30] + body))
    try:
        assert len(body) == 1 + 2 * len(loaded("bad").delivered)
    except ValueError as error:
        assert "malformed" in str(error)


def test_a_write_that_fails_leaves_the_earlier_file(folder, monkeypatch):
    Path("kept").write_bytes(whole := FROZEN.read_bytes())
    decoder = loaded("kept")._decoder
    monkeypatch.setattr(resume, "_chunks", lambda *given: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        resume.save(Path("kept"), decoder, decoder.decoded())
    assert [(path.name, path.read_bytes()) for path in folder.iterdir()] == [("kept", whole)]
