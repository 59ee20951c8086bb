"""The part of a packet that says what its codewords are, in each version of the format."""

import numpy as np

from ccsim._codecs.bits import row_bytes
from ccsim._packets.layout import Layout
from ccsim._values import IntArray
from ccsim.planners._slots import AddressedCodewords, Codewords, GroupCodewords, NamedCodewords
from ccsim.schemes._scheme import Scheme

Sections = tuple[bytes | memoryview, bytes | memoryview]
Sizes = tuple[int, int]  # the bytes that a codeword takes in each of the two sections
_NO_FILE = 0xFFFF
_NO_USER = 0xFFFF


class ByGroup:
    """Version 1: each codeword's group, and then a mask of the members that it serves."""

    version = 1
    lists_demands = True

    def width(self, scheme: Scheme) -> int:
        return row_bytes(scheme._tables.width)

    def allows(self, layout: Layout, width: int) -> bool:
        return width == self.width(layout.scheme)

    def sizes(self, width: int) -> Sizes:
        return 4, width

    def pack(self, layout: Layout, codewords: GroupCodewords) -> bytes:
        masks = np.packbits(codewords.served, axis=1)
        return codewords.groups.astype("<u4").tobytes() + masks.tobytes()

    def unpack(self, layout: Layout, width: int, sections: Sections) -> GroupCodewords:
        scheme = layout.scheme
        groups = np.frombuffer(sections[0], "<u4").astype(np.intp)
        masks = np.frombuffer(sections[1], np.uint8)
        if scheme._tables.cached_files is not None:
            raise ValueError("the packet is malformed: this scheme's packets name their terms")
        if groups.size and groups[groups.argmax()] >= scheme.group_count:
            raise ValueError(f"the packet is malformed: there is no group {groups.max()}")
        if np.count_nonzero(masks & ~scheme._tables.member_bits.take(groups, axis=0).ravel()):
            raise ValueError("the packet is malformed: it serves a member that its group lacks")
        served = np.unpackbits(masks).view(bool).reshape(-1, 8 * width)
        return GroupCodewords(groups, served[:, : scheme._tables.width])


class ByName:
    """Version 2: the file of each term, and then the descriptor of each."""

    version = 2
    lists_demands = True

    def allows(self, layout: Layout, width: int) -> bool:
        return width >= layout.scheme._tables.width

    def sizes(self, width: int) -> Sizes:
        return 2 * width, 4 * width

    def pack(self, layout: Layout, codewords: NamedCodewords) -> bytes:
        files, descriptors = np.divmod(np.maximum(codewords.names, 0), layout.scheme.descriptors)
        files[codewords.names < 0] = _NO_FILE
        return files.astype("<u2").tobytes() + descriptors.astype("<u4").tobytes()

    def unpack(self, layout: Layout, width: int, sections: Sections) -> NamedCodewords:
        scheme = layout.scheme
        files = np.frombuffer(sections[0], "<u2").astype(np.int64).reshape(-1, width)
        descriptors = np.frombuffer(sections[1], "<u4").astype(np.int64).reshape(files.shape)
        used = files != _NO_FILE
        if (last := files[used].max(initial=0)) >= layout.file_count:
            raise ValueError(f"the packet is malformed: there is no file {last}")
        if (last := descriptors.max(initial=0)) >= scheme.descriptors:
            raise ValueError(f"the packet is malformed: there is no descriptor {last}")
        names = np.where(used, files * scheme.descriptors + descriptors, -1)
        rises = used[:, :-1] & (names[:, 1:] > names[:, :-1])
        if not used[:, 0].all() or (used[:, 1:] & ~rises).any() or descriptors[~used].any():
            raise ValueError(
                "the packet is malformed: a codeword's terms must rise, before padding"
            )
        return NamedCodewords(names)


class ByUser:
    """Version 3: the user and the file of each term, and then the descriptor of each."""

    version = 3
    lists_demands = False

    def allows(self, layout: Layout, width: int) -> bool:
        return width >= 1

    def sizes(self, width: int) -> Sizes:
        return 4 * width, 4 * width

    def pack(
        self, layout: Layout, codewords: AddressedCodewords, demands: IntArray
    ) -> tuple[int, bytes]:
        """The width, which is that of the widest codeword, and the sections."""
        names, used = codewords.terms(layout.scheme, demands)
        width = int(np.count_nonzero(used.any(axis=0)))
        files, descriptors = np.divmod(np.maximum(names[:, :width], 0), layout.scheme.descriptors)
        owners = np.empty((len(names), width, 2), "<u2")
        owners[..., 0] = codewords.users[:, :width]  # -1 becomes _NO_USER
        owners[..., 1] = files
        return width, owners.tobytes() + descriptors.astype("<u4").tobytes()

    def unpack(self, layout: Layout, width: int, sections: Sections) -> AddressedCodewords:
        owners = np.frombuffer(sections[0], "<u2").astype(np.intp).reshape(-1, width, 2)
        descriptors = np.frombuffer(sections[1], "<u4").astype(np.intp).reshape(-1, width)
        files = owners[..., 1]
        used = owners[..., 0] != _NO_USER
        users = np.where(used, owners[..., 0], -1)
        for what, found, count in (
            ("user", users, layout.scheme.users),
            ("file", files, layout.file_count),
            ("descriptor", descriptors, layout.scheme.descriptors),
        ):
            if (last := found.max(initial=0)) >= count:
                raise ValueError(f"the packet is malformed: there is no {what} {last}")
        rises = used[:, :-1] & (users[:, 1:] > users[:, :-1])
        is_padding_zero = not (files | descriptors)[~used].any()
        if not used[:, 0].all() or (used[:, 1:] & ~rises).any() or not is_padding_zero:
            raise ValueError(
                "the packet is malformed: a codeword's users must rise, before padding"
            )
        return AddressedCodewords(users, descriptors, files)


BY_GROUP = ByGroup()
BY_NAME = ByName()
BY_USER = ByUser()
VERSIONS: dict[int, ByGroup | ByName | ByUser] = {1: BY_GROUP, 2: BY_NAME, 3: BY_USER}


def packed_terms(layout: Layout, codewords: Codewords, demands: IntArray) -> tuple[int, int, bytes]:
    """The version that these codewords need, and their width and sections in it."""
    if isinstance(codewords, GroupCodewords):
        return BY_GROUP.version, BY_GROUP.width(layout.scheme), BY_GROUP.pack(layout, codewords)
    if isinstance(codewords, AddressedCodewords):
        return BY_USER.version, *BY_USER.pack(layout, codewords, demands)
    named = NamedCodewords(codewords.terms(layout.scheme, demands)[0])
    return BY_NAME.version, named.width, BY_NAME.pack(layout, named)
