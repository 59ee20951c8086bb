"""Every size limit, and the memory check. `docs/limits.md` states them for users."""

from decimal import Decimal

from ccsim._machine import free_memory

USERS = 10_000
MANY_USERS = 100  # No limit: past so many, a delivery avoids all work for each packet and user.
ANTENNAS = 256
FILES = 65_535
FRAME_SIDE = 16_384
MAGNITUDE = 1e100

GROUPS = 5_000_000
TERMS = 40_000_000  # groups times the largest group's size
PLACEMENT_CELLS = 70_000_000  # descriptors times users

SELECTIONS = 20_000_000_000
FRONTIER_TERMS = 2_000_000
EQUATION_BITS = 3_000_000_000  # codewords times the descriptors of all wanted files
EQUATION_TERMS = 250_000
XOR_TERMS = 65_535  # in one codeword
SUPERPOSED_TERMS = 2_000_000
SUPERPOSED_USERS = 200
BEAM_WORK = 30_000_000  # groups x size² x streams x the larger of size and antennas
XOR_BEAM_WORK = 5_000_000  # XORs x a slot's size² x the smaller of size and antennas
NESTED_CELLS = 5_000_000  # slots x the most terms in one
NESTED_SLOT = 20_000  # those terms
NESTED_SEARCH = 300_000  # the same as the cells, for at most twice as many slots as terms
PRICED_TERMS = 5_000_000
COUNTING_USERS = 200

TEXT_BYTES = 256 * 2**20
SCHEDULE_BYTES = 2**30
TRACE_VALUES = 20_000_000
INTERVALS = 100_000  # in one delivery of a command
SWEEP_POINTS = 100_000
SWEEP_ROWS = 1_000_000_000
LABEL_CHARACTERS = 1_000
WORKERS = 1_024

_ALWAYS_FITS = 32 * 2**20


def count_text(count: int) -> str:
    """A count of any size, in a few characters."""
    return f"{count:,}" if abs(count) < 10**15 else f"{Decimal(count):.3g}"


def size_text(size: float) -> str:
    if size >= 10**21:
        return f"{count_text(int(size))} B"
    power = min(max(len(str(int(size))) - 1, 0) // 3, 5)
    return f"{size / 1000**power:.3g} {['B', 'kB', 'MB', 'GB', 'TB', 'PB'][power]}"


def require_memory(size: float, job: str, advice: str) -> None:
    """Refuse a job that would not fit, before any of its memory is taken."""
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise ValueError(
            f"{job} needs about {size_text(size)} of memory, and {size_text(free)} is free: "
            f"{advice}"
        )
