"""How good a user's video is, before and after delivery."""

from typing import NamedTuple

from ccsim._delivery.user import User
from ccsim._video.clip import Clip


class Quality(NamedTuple):
    psnr_db: float
    ssim: float
    cache_psnr_db: float
    cache_ssim: float


def measure(user: User, original: Clip) -> Quality:
    after, before = user.clip(), user.clip(cache_only=True)
    psnr_db, ssim = after.psnr_db(original), after.ssim(original)
    if before is after:
        return Quality(psnr_db, ssim, psnr_db, ssim)
    return Quality(psnr_db, ssim, before.psnr_db(original), before.ssim(original))
