"""Myskja's families of intensity curves: a rate λ(θ), sorted upward over θ from 0 to 1."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from busyhour.core.arrays import Floats

Family = Literal["constant", "linear", "two_piece_linear", "power", "delayed_power"]


class Piece(NamedTuple):
    """A stretch of θ over which the rate goes from `low` to `high` as a power of the distance."""

    width: float
    low: float
    high: float
    power: float = 1.0

    def rate(self, along: Floats) -> Floats:
        return self.low + (self.high - self.low) * along**self.power


@dataclass(frozen=True)
class Curve:
    family: Family
    parameters: dict[str, float]
    """By the paper's letters."""
    pieces: tuple[Piece, ...]

    @property
    def highest(self) -> float:
        return self.pieces[-1].high

    def levels(self, fineness: int = 32) -> tuple[Floats, Floats]:
        """Rates, and the share of time at each: a quadrature rule for any integral over θ."""
        along, weights = _tanh_sinh(fineness)
        return (
            np.concatenate([piece.rate(along) for piece in self.pieces]),
            np.concatenate([piece.width * weights for piece in self.pieces]),
        )

    def outline(self, points: int = 51) -> tuple[Floats, Floats]:
        """θ and λ for drawing, with each corner among them."""
        along = np.linspace(0, 1, points)
        starts = np.cumsum([0, *(piece.width for piece in self.pieces[:-1])])
        theta = [start + piece.width * along for start, piece in zip(starts, self.pieces, strict=True)]
        return np.concatenate(theta).clip(0, 1), np.concatenate([piece.rate(along) for piece in self.pieces])


def constant(h: float) -> Curve:
    """λ = h."""
    return Curve("constant", {"h": h}, (Piece(1, h, h),))


def linear(h: float, k: float) -> Curve:
    """λ = h + kθ, which is h(1 + aθ) where h is not zero."""
    return Curve("linear", {"h": h, "k": k} | ({"a": k / h} if h > 0 else {}), (Piece(1, h, h + k),))


def two_piece_linear(h: float, a: float, b: float, c: float) -> Curve:
    """λ/h runs straight from 1 to 1 + ab at θ = c, and on to 1 + a."""
    knee = h * (1 + a * b)
    pieces = Piece(c, h, knee), Piece(1 - c, knee, h * (1 + a))
    return Curve("two_piece_linear", {"h": h, "a": a, "b": b, "c": c}, pieces)


def power(h: float, k: float, x: float) -> Curve:
    """λ = h + kθ^x."""
    return Curve("power", {"h": h, "k": k, "x": x}, (Piece(1, h, h + k, x),))


def delayed_power(zeta: float, k: float, x: float) -> Curve:
    """λ = 0 until θ = 1 - ζ, then k((θ - 1)/ζ + 1)^x."""
    return Curve(
        "delayed_power", {"zeta": zeta, "k": k, "x": x}, (Piece(1 - zeta, 0, 0), Piece(zeta, 0, k, x))
    )


@cache
def _tanh_sinh(fineness: int) -> tuple[Floats, Floats]:
    """Nodes on (0, 1) that crowd to both ends, where powers of θ and of 1/λ are steep."""
    t = np.arange(-3 * fineness, 3 * fineness + 1) / fineness
    stretched = np.pi * np.sinh(t)
    weights = np.cosh(t) * expit(stretched) * expit(-stretched)
    return expit(stretched), weights / weights.sum()
