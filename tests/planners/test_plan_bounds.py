"""A plan claims to be optimal only where its planner can prove that."""

from ccsim import channels, schemes
from ccsim.planners import beamforming


def test_beamforming_has_a_bound_only_if_everything_fits():
    scheme, gains = schemes.multi_antenna(4, 1, 2), channels.rayleigh_gains(4, 2, rng=1)
    whole, half = beamforming(scheme, gains), beamforming(scheme, gains, "50%")
    assert (whole.upper_bound, whole.proved_optimal) == (whole.qoe, True)
    assert 0 < half.qoe < whole.qoe
    assert (half.upper_bound, half.proved_optimal) == (None, False)
