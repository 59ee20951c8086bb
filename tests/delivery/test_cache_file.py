"""A cache on disk opens whole, or not at all."""

import json
import struct
import zlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Cache, Library, Server, User, schemes
from tests.cases import DATA, any_scheme, random_files

THREE = schemes.centralized(3, 1)
BYTES = Library.from_bytes([bytes(n * k % 251 for n in range(40 + k)) for k in (1, 2, 3)])
VIDEO = Library.from_videos([DATA / "v1" / "clip.y4m"])


def assert_decodes_alike(library, plan, path):
    server = Server(library, plan.scheme)
    for index in {0, plan.scheme.users - 1}:
        server.fill_cache(index).save(path)
        demand = (plan.demands or range(99))[index] % len(library)
        kept, loaded = User(server.fill_cache(index), demand), User(Cache.load(path), demand)
        for packet in server.transmit(plan):
            kept.receive(packet.data)
            loaded.receive(packet.data)
        assert (loaded.index, loaded.file()) == (index, kept.file())
        assert len(loaded.delivered) == plan.qoe_per_user[index]
        assert Cache.load(path).scheme == plan.scheme


@pytest.mark.filterwarnings("ignore:.*pure padding")
@given(any_scheme(), st.lists(st.integers(0, 40), min_size=1, max_size=3))
def test_a_cache_of_any_scheme_survives_its_file(tmp_path_factory, scheme, lengths):
    plan, path = ccsim.solve(scheme, [1] * scheme.users), tmp_path_factory.getbasetemp() / "a.cache"
    assert_decodes_alike(Library.from_bytes(random_files(*lengths)), plan, path)


def test_caches_of_popular_files_and_of_antennas_survive(tmp_path):
    popular = ccsim.planners.shared_demands(schemes.most_popular(3, 1, 2), [1, 1, 1], [0, 1, 2])
    gains = ccsim.channels.rayleigh_gains(4, 2, rng=1)
    for plan in popular, ccsim.planners.beamforming(schemes.multi_antenna(4, 1, 2), gains):
        assert_decodes_alike(BYTES, plan, tmp_path / "a.cache")


@pytest.mark.parametrize("options", [{}, {"video_rate": 1e5}, {"video_rate": 1e5, "levels": 2}])
def test_a_cache_of_video_survives_its_file(options, tmp_path):
    library = Library.synthetic(3, frames=5, width=48, height=32, **options)
    assert_decodes_alike(library, ccsim.solve(THREE, [3, 2, 1], "60%"), tmp_path / "a.cache")
    kept = User(Server(library, THREE).fill_cache(2), 1).clip()
    assert User(Cache.load(tmp_path / "a.cache"), 1).clip().psnr_db(kept) == float("inf")


@pytest.mark.parametrize(("name", "library"), [("bytes", BYTES), ("video", VIDEO)])
def test_the_frozen_caches_open(name, library):
    user, server = User(Cache.load(DATA / "v3" / f"{name}.cache")), Server(library, THREE)
    for packet in server.transmit(ccsim.solve(THREE, [1, 1, 1]), [0, 0, 0]):
        user.receive(packet.data)
    assert list(user.available.values()) == [server.descriptor(0, n) for n in range(3)]


def test_the_frozen_cache_of_compressed_video_plays():
    clip = User(Cache.load(DATA / "v3" / "h264.cache"), 0).clip()
    assert clip.psnr_db(Library.synthetic(1, frames=5, width=48, height=32).clip(0)) > 20


def test_a_key_is_kept(tmp_path):
    cache = Server(BYTES, THREE).fill_cache(0)
    replace(cache, _storage=replace(cache._storage, key=bytes(range(32)))).save(tmp_path / "a")
    assert Cache.load(tmp_path / "a")._storage.key == bytes(range(32))


def test_every_flipped_bit_and_every_cut_is_refused(tmp_path):
    data, path = (DATA / "v3" / "bytes.cache").read_bytes(), tmp_path / "a.cache"
    whole = int.from_bytes(data, "little")
    flipped = [(whole ^ 1 << bit).to_bytes(len(data), "little") for bit in range(8 * len(data))]
    for damaged in (*flipped, *(data[:size] for size in range(len(data))), data + b"\0"):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="a.cache: .*damaged"):
            Cache.load(path)


def sealed(text, rows, size=None):
    """As docs/formats.md specifies it."""
    sizes = len(text), size or len(rows)
    header = struct.pack("<4sHQQII", b"CCSC", 1, *sizes, zlib.crc32(text), zlib.crc32(rows))
    return header + struct.pack("<I", zlib.crc32(header)) + text + rows


def parts(name):
    data = (DATA / "v3" / f"{name}.cache").read_bytes()
    (size,) = struct.unpack_from("<Q", data, 6)
    return json.loads(data[34 : 34 + size]), data[34 + size :]


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", ["bytes", "video", "h264"])
@pytest.mark.parametrize("wrong", [None, -1, 10**30, 1.5, "x", [], {}, [[1]], True])
def test_a_well_sealed_but_wrong_description_is_never_a_crash(name, wrong, tmp_path):
    refused = []
    for *path, last in filter(None, places(parts(name)[0])):
        fields, rows = parts(name)
        inner = fields
        for key in path:
            inner = inner[key]
        inner[last] = wrong
        (tmp_path / "a.cache").write_bytes(sealed(json.dumps(fields).encode(), rows))
        try:
            Cache.load(tmp_path / "a.cache")
        except ValueError as error:
            refused.append("a.cache: " in str(error) and last)
    assert {"user", "digest", "codec", "scheme"} <= set(refused)
    assert not any(each is False for each in refused)


def test_a_huge_file_is_refused_before_it_is_read(tmp_path):
    text, path = json.dumps(parts("bytes")[0]).encode(), tmp_path / "a.cache"
    with path.open("wb") as file:
        file.write(sealed(text, b"", 10**12))
        file.truncate(file.tell() + 10**12)
    with pytest.raises(ValueError, match="this cache .*memory"):
        Cache.load(path)
