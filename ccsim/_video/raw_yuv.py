"""Raw YUV files, which have no header. As with the usual test sequences, the name says it all."""

import re
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np

from ccsim import _size_limits as limits
from ccsim._files import file_size, reading
from ccsim._video.format import Format
from ccsim._video.timing import USUAL_RATE

_HOW = "name it like clip_352x288_30fps_420_8bit.yuv"
_NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "16cif": (1408, 1152),
    "qvga": (320, 240),
    "vga": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "1080i": (1920, 1080),
    "2160p": (3840, 2160),
}
# A layout's word in a name, and then FFmpeg's name for it and its chroma.
_LAYOUTS = {
    "420": ("yuv420p", "420"),
    "422": ("yuv422p", "422"),
    "444": ("yuv444p", "444"),
    "400": ("gray", "mono"),
    "gray": ("gray", "mono"),
    "grey": ("gray", "mono"),
    "mono": ("gray", "mono"),
    "nv12": ("nv12", "420"),
    "nv21": ("nv21", "420"),
    "yuyv": ("yuyv422", "422"),
    "yuy2": ("yuyv422", "422"),
    "uyvy": ("uyvy422", "422"),
}
_START = r"(?<![a-z\d])"
_END = r"(?![a-z\d])"
_SIZE = re.compile(r"(?<!\d)(\d+)[x\u00d7](\d+)[pi]?")
_NAMED_SIZE = re.compile(rf"{_START}({'|'.join(_NAMED_SIZES)})(?![a-z])")
_LAYOUT = re.compile(
    rf"{_START}(?:yuv|[ip])?({'|'.join(_LAYOUTS)})(?:422)?(?:p?(8|10|12|14|16)|p)?(le|be)?{_END}"
)
_DEPTH = re.compile(rf"{_START}(8|9|10|12|14|16)[-_ ]?(?:bits?|b){_END}")
_UNREAD_LAYOUT = re.compile(
    rf"{_START}(yv\d\d|nv\d\d|[pvy][024]1[026]|yvyu|yvu|ayuv|vuy[ax]|uyva|xv3[06]|rgb|bgr|gbr|(yuv|[ip])?(41[01]|440)(?!\d))"
)
_OTHER_ORDER = re.compile(
    rf"{_START}(?:yuv)?(?:4\d\d)?(packed|pack|interleaved|semi[-_]?planar|sp|tiled|msb){_END}"
)
_RATE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[-_ ]?(?:fps|hz)|fps(\d+(?:\.\d+)?)")
_NUMBER = re.compile(rf"{_START}(\d+(?:\.\d+)?)[pi]?{_END}")
_NTSC_RATES = {"23.976": 24, "23.98": 24, "2398": 24, "29.97": 30, "2997": 30}
_NTSC_RATES |= {"59.94": 60, "5994": 60}
# Any other number without "fps" may as well count frames, or number a take, so it gets a warning.
_USUAL_RATES = {*"5 7.5 10 12 12.5 15 20 24 25 30 48 50 60 90 100 120 240".split(), *_NTSC_RATES}  # noqa: SIM905
_SPLIT_RATE = re.compile(r"(?<![\d.])(23(?=.9[78])|29(?=.97)|59(?=.94)|(?:7|12)(?=.5))[-_,p](\d+)")
_AFTER_A_NUMBER = re.compile(r"(?<![a-z\d])\d+[-_,p](\d+)[-_ ]?(?:fps|hz)")


def raw_options(path: Path) -> dict[str, str]:
    """What FFmpeg must be told to read the file."""
    width, height, before, after = _size(path)
    pixel_format, chroma, depth = _layout(path, f"{before}_{after}")
    samples = Format(1, height, width, USUAL_RATE, chroma).samples
    frame_bytes = samples if depth == 8 else 2 * samples
    size = file_size(path)
    if not size or size % frame_bytes:
        raise ValueError(
            f"{path} is cut off or wrongly named: its {size:,} bytes are not a whole number of "
            f"{width}x{height} {pixel_format} frames, of {frame_bytes:,} bytes each; {_HOW}"
        )
    if depth == 8 and _looks_deeper(path):
        note = (
            f"{path} is read as 8-bit video, but looks like 10-bit; if so, add _10bit to its name"
        )
        warnings.warn(note, stacklevel=2)
    elif doubt := _doubt_of_planes(path, f"{before}_{after}", pixel_format, width):
        note = f"{path} is read as {pixel_format}, with one plane after another, though {doubt}"
        warnings.warn(f"{note}; if it is laid out otherwise, convert it to .y4m", stacklevel=2)
    rate = _rate(path, before, _DEPTH.sub("_", _LAYOUT.sub("_", after)), size // frame_bytes)
    return {"video_size": f"{width}x{height}", "pixel_format": pixel_format, "framerate": str(rate)}


def _size(path: Path) -> tuple[int, int, str, str]:
    """The width and the height, and the name before and after them."""
    name = path.stem.lower()
    found = list(_SIZE.finditer(name))
    sizes = {(int(match[1]), int(match[2])) for match in found}
    if not found:
        found = list(_NAMED_SIZE.finditer(name))
        sizes = {_NAMED_SIZES[match[1]] for match in found}
    if len(sizes) != 1:
        count = "more than one" if sizes else "no"
        raise ValueError(f"{path} is raw video with {count} frame size in its name; {_HOW}")
    width, height = sizes.pop()
    if not 1 <= min(width, height) <= max(width, height) <= limits.FRAME_SIDE:
        rule = f"each side must be between 1 and {limits.FRAME_SIDE:,}"
        raise ValueError(f"{path}: {rule}, not {width}x{height}")
    return width, height, name[: found[0].start()], name[found[0].end() :]


def _layout(path: Path, name: str) -> tuple[str, str, int]:
    """FFmpeg's pixel format, the chroma, and the bits in a sample."""
    if other := _UNREAD_LAYOUT.search(_LAYOUT.sub("_", name)):
        raise ValueError(f"{path}: the layout {other[0]} cannot be read; convert it to .y4m")
    found = list(_LAYOUT.finditer(name))
    layouts = {_LAYOUTS[match[1]] for match in found} or {_LAYOUTS["420"]}
    depths = {*_DEPTH.findall(name), *(match[2] for match in found if match[2])} or {"8"}
    if len(layouts) > 1 or len(depths) > 1:
        raise ValueError(f"{path} has more than one pixel format in its name; {_HOW}")
    (pixel_format, chroma), depth = layouts.pop(), int(depths.pop())
    if depth > 8:
        byte_order = "be" if any(match[3] == "be" for match in found) else "le"
        pixel_format += f"{depth}{byte_order}"
    return pixel_format, chroma, depth


def _rate(path: Path, before: str, after: str, frames: int) -> Fraction:
    """The number marked "fps" or "Hz", or else the first after the size that could be a rate."""
    before, after = (_SPLIT_RATE.sub(_joined, part) for part in (before, after))
    numbers = [first or second for first, second in _RATE.findall(f"{before}_{after}")]
    is_guess = False
    if not numbers:
        numbers = [number for number in _NUMBER.findall(after) if number in _USUAL_RATES]
        if is_guess := not numbers:
            bare = (number for number in _NUMBER.findall(after) if not number.startswith("0"))
            numbers = [n for n in bare if 5 <= float(n) <= 240 and float(n) != frames]
    elif (found := _AFTER_A_NUMBER.search(after)) and found[1] not in _USUAL_RATES:
        numbers = []  # These digits may be the decimals of the number before them.
    rates = [
        Fraction(1000 * _NTSC_RATES[number], 1001) if number in _NTSC_RATES else Fraction(number)
        for number in numbers
        if float(number) > 0
    ]
    rate = rates[0] if rates else USUAL_RATE
    if is_guess or len(set(rates)) != 1:
        note = f"{path} has no clear frame rate in its name, so {float(rate):g} a second is assumed"
        warnings.warn(f"{note}; {_HOW}", stacklevel=2)
    return rate


def _joined(found: re.Match[str]) -> str:
    """A rate such as 29_97, where a name cannot have a point."""
    number = f"{found[1]}.{found[2]}"
    return number if number in _USUAL_RATES else found[0]


def _doubt_of_planes(path: Path, name: str, pixel_format: str, width: int) -> str:
    """Why a file that is read as planar may not be; or nothing."""
    if not pixel_format.startswith("yuv"):
        return ""
    if word := _OTHER_ORDER.search(name):
        return f"its name says {word[1]}"
    if not pixel_format.endswith("p"):
        return ""
    with reading(path) as file:
        luma = np.frombuffer(file.read(8 * width), np.uint8).astype(int)
    # In a plane, neighbours are the most alike. In packed pixels, those three or four apart are.
    next_to, *apart = (abs(luma[lag:] - luma[:-lag]).sum() for lag in (1, 3, 4))
    return (
        "its bytes look packed" if len(luma) >= 96 and next_to > 3 * min(apart) + len(luma) else ""
    )


def _looks_deeper(path: Path) -> bool:
    """In 10-bit video, every second byte holds only two bits."""
    with reading(path) as file:
        data = np.frombuffer(file.read(2**16), np.uint8)
    return bool(data[1::2].max(initial=0) <= 3 < data[::2].max())
