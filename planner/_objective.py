"""What a design is judged by: the least rate or the mean rate, weighted."""

from dataclasses import dataclass

import numpy as np

from mis import Scenario
from planner._arrays import FloatArray, to_db


def rate_of(snr: FloatArray) -> FloatArray:
    """log2(1 + SNR), in bit/s/Hz."""
    return np.asarray(np.log1p(snr) / float(np.log(2)))


@dataclass(frozen=True)
class Objective:
    """`weights` have a mean of 1. For the least rate, a weight of 2 asks for twice the rate."""

    fair: bool
    weights: FloatArray

    @classmethod
    def of(cls, scenario: Scenario) -> "Objective":
        """The scenario's objective."""
        weights = np.array([user.weight for user in scenario.users])
        return cls(scenario.objective == "min-rate", weights / weights.mean())

    def combine(self, rates: FloatArray) -> FloatArray:
        """The objective in bit/s/Hz, from each user's rate, shape (..., users)."""
        if self.fair:
            return np.asarray(np.min(rates / self.weights, axis=-1))
        return np.asarray(np.mean(rates * self.weights, axis=-1))

    def value(self, snr: FloatArray) -> FloatArray:
        """The objective in bit/s/Hz, from each user's SNR, shape (..., users)."""
        return self.combine(rate_of(snr))

    def score_db(self, snr: FloatArray) -> FloatArray:
        """The SNR whose rate equals the objective."""
        return to_db(np.expm1(np.log(2) * self.value(snr)))

    def smooth(self, snr: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        """The natural log of the score, and its slope in each SNR.

        This has the same scale at any SNR, so one step size serves all scenarios. The least rate
        becomes a soft minimum, which is within log(users) / `sharpness` of the true one.
        """
        weights = self.weights.astype(snr.dtype)
        snr = snr + np.finfo(snr.dtype).tiny ** 0.8
        nats = np.log1p(snr)
        if not self.fair:
            level = (nats @ weights / len(weights))[..., None]
            return _log_snr(level)[..., 0], weights / (len(weights) * (1 + snr) * -np.expm1(-level))
        levels = nats / weights
        logs = _log_snr(levels)
        least = logs.min(axis=-1, keepdims=True)
        shares = np.exp(np.maximum(sharpness * (least - logs), -40))  # no denormals: they are slow
        total = shares.sum(axis=-1, keepdims=True)
        slope = shares / (total * weights * (1 + snr) * -np.expm1(-levels))
        return (least - np.log(total) / sharpness)[..., 0], slope


def _log_snr(nats: FloatArray) -> FloatArray:
    """log(exp(nats) - 1), without overflow."""
    return np.asarray(nats + np.log(-np.expm1(-nats)))
