"""Beams for XORs that go out together, by gradient ascent on all slots at once."""

from collections.abc import Callable

import numpy as np

from ccsim._values import BoolArray, ComplexArray, FloatArray

_STEPS = 150
_MOMENTUM = 0.8
_MEMORY = 0.9
_TINY = 1e-300


def xor_beams(
    gains: ComplexArray, wants: BoolArray, served: BoolArray, gap: float, is_zero_forcing: bool
) -> tuple[ComplexArray, FloatArray]:
    """A local optimum of the rate at which every member decodes all of its XORs jointly.

    Args:
        gains: (slots, members, antennas).
        wants: (members, XORs), with equally many in each row. The other XORs are noise.
        served: (slots, members). Each slot has one at least, and their gains are not zero.

    Returns:
        The signals, as (slots, XORs, antennas), and each slot's rate in bit/s/Hz. That is zero
        where zero forcing leaves a member nothing.
    """
    # Power outside the span of the members' gains is wasted, so the search stays within it.
    basis, gains = (part.conj().mT for part in np.linalg.qr((gains * served[..., None]).conj().mT))
    shapes = _shapes(gains, ~wants & served[..., None], is_zero_forcing)
    shapes *= (served @ wants)[..., None, None]  # An XOR that serves nobody is not sent.
    rate_of = _rates(gains, wants, served, gap)
    v, nudge, is_reached = _start(gains, shapes, wants & served[..., None])
    best = np.zeros_like(v)
    best_rates = np.zeros(len(v))
    speed = np.zeros_like(v)
    mean_square = np.zeros((len(v), 1, 1))
    for step, x in enumerate(np.linspace(0, 1, _STEPS).tolist()):
        beams = (shapes @ v[..., None])[..., 0]
        length = np.sqrt(_dot(beams, beams)) + _TINY
        v = v / length * is_reached
        beams = beams / length * is_reached
        rates, gradient = rate_of(beams, 10 * 30**x)
        is_better = rates > best_rates
        best[is_better] = beams[is_better]
        best_rates[is_better] = rates[is_better]
        if not step:
            v = v + nudge * np.sqrt(_dot(v, v) / v.shape[1])
            continue
        gradient = (shapes @ (gradient - _dot(gradient, beams) * beams)[..., None])[..., 0]
        speed = _MOMENTUM * speed + (1 - _MOMENTUM) * gradient
        mean_square = _MEMORY * mean_square + (1 - _MEMORY) * _dot(gradient, gradient)
        v = v + speed * (0.2 * 0.015**x * np.sqrt(_dot(v, v) / (mean_square + _TINY)))
    return best @ basis.conj(), best_rates


def _dot(left: ComplexArray, right: ComplexArray) -> FloatArray:
    """The real inner product of each slot's beams."""
    found: FloatArray = (left * right.conj()).real.sum(axis=(1, 2), keepdims=True)
    return found


def _shapes(gains: ComplexArray, hurts: BoolArray, is_zero_forcing: bool) -> ComplexArray:
    """For each XOR, a Hermitian matrix that damps the directions of those whom it hurts."""
    rows = _unit(gains) if is_zero_forcing else gains
    values, vectors = np.linalg.eigh(np.einsum("skm,ski,skj->smij", hurts, rows.conj(), rows))
    scales = values < 1e-13 if is_zero_forcing else (1 + abs(values) / hurts.shape[1]) ** -0.5
    shapes: ComplexArray = (vectors * scales[..., None, :]) @ vectors.conj().mT
    return shapes


def _unit(rows: ComplexArray) -> ComplexArray:
    scaled: ComplexArray = rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + _TINY)
    return scaled


def _start(
    gains: ComplexArray, shapes: ComplexArray, wanted: BoolArray
) -> tuple[ComplexArray, ComplexArray, BoolArray]:
    """The direction that suits an XOR's users best; a nudge; and which slots can reach them all.

    The nudge leaves the saddles of symmetric gains. It is large where a user hears nothing at all.
    """
    wanted, seen = wanted.mT, _unit(gains)[:, None] @ shapes  # (slots, XORs, members, antennas)
    is_reached = ((np.linalg.norm(seen, axis=-1) > 1e-12) | ~wanted).all(axis=(1, 2))
    seen = np.where(wanted[..., None], _unit(seen), 0)
    v = np.linalg.eigh(seen.conj().mT @ seen)[1][..., -1]
    is_deaf = ((abs(seen @ v[..., None])[..., 0] < 0.03) & wanted).any(axis=2, keepdims=True)
    anywhere = _unit(np.random.default_rng(0).normal(size=(*v.shape[1:], 2)).view(complex)[..., 0])
    return v, np.where(is_deaf, 1, 0.02) * anywhere, is_reached[:, None, None]


def _rates(
    gains: ComplexArray, wants: BoolArray, served: BoolArray, gap: float
) -> Callable[[ComplexArray, float], tuple[FloatArray, ComplexArray]]:
    """From beams and a sharpness, to each slot's least rate and a soft minimum's gradient."""
    slots = np.arange(len(gains))[:, None, None]
    members = np.arange(len(wants))[:, None]
    own = wants.nonzero()[1].reshape(len(wants), -1)
    counts = np.arange(1, own.shape[1] + 1)
    unserved = np.where(served, 0, np.inf)[..., None]

    def rate_of(beams: ComplexArray, sharpness: float) -> tuple[FloatArray, ComplexArray]:
        heard = gains @ beams.mT
        powers = heard.real**2 + heard.imag**2
        noise = gap * (1 + (powers * ~wants).sum(axis=2, keepdims=True))
        rising = slots, members, own[members, powers[:, members, own].argsort(axis=2)]
        sinr = powers[rising].cumsum(axis=2) / noise
        nats = np.log1p(sinr)
        rates = nats / counts + unserved
        least = rates.min(axis=(1, 2), keepdims=True)
        weights = (least / (rates + _TINY)) ** sharpness
        weights /= weights.sum(axis=(1, 2), keepdims=True) + _TINY
        weights /= nats * (1 + sinr) * noise + _TINY
        slopes = np.repeat(-gap * (weights * sinr).sum(axis=2, keepdims=True), wants.shape[1], 2)
        slopes[rising] = weights[..., ::-1].cumsum(axis=2)[..., ::-1]
        return least.ravel() / np.log(2), (slopes * heard).mT @ gains.conj()

    return rate_of
