"""What a clip's samples mean as colours. Tags are the code points of ITU-T H.273."""

from dataclasses import dataclass

import numpy as np

from ccsim._values import ByteArray, FloatArray

BT709 = 1
UNSPECIFIED = 2
BT601 = 6
BT2020 = 9
HIGH_DYNAMIC_RANGE = {16, 18}  # The transfer curves PQ and HLG.
# The shares of red and of blue in luma, for each matrix.
LUMA_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),  # FCC
    5: (0.299, 0.114),  # BT.601 with 625 lines
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),  # SMPTE 240M
    BT2020: (0.2627, 0.0593),
}


@dataclass(frozen=True)
class Colour:
    """The tags that go from a source to every file written from it."""

    matrix: int = BT601
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    full_range: bool = False

    def rgb(self, luma: FloatArray, cb: FloatArray, cr: FloatArray) -> ByteArray:
        """A (height, width, 3) picture from three planes of one size."""
        cb = cb - 128
        cr = cr - 128
        if not self.full_range:
            luma = (luma - 16) * (255 / 219)
            cb = cb * (255 / 224)
            cr = cr * (255 / 224)
        red_share, blue_share = LUMA_WEIGHTS.get(self.matrix, LUMA_WEIGHTS[BT2020])
        red = luma + 2 * (1 - red_share) * cr
        blue = luma + 2 * (1 - blue_share) * cb
        green = (luma - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
        picture: ByteArray = np.dstack([red, green, blue]).round().clip(0, 255).astype(np.uint8)
        return picture


def usual_matrix(height: int) -> int:
    """The matrix that players assume for video without a tag."""
    return BT709 if height > 576 else BT601
