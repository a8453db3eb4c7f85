"""Synthetic failure and backlog processes whose long-run truth is known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

EPOCHS = 5760
T = np.arange(1, EPOCHS + 1)
DAY = np.sin(2 * np.pi * T / 1440)
DAILY_DEMAND = 1 + 0.8 * DAY
BURST_RATE = 0.5


def in_burst(rng, every, lasting, epochs=EPOCHS):
    """Bursts start at random, once in ``every`` epochs, and last ``lasting`` epochs on average."""
    lead = int(20 * lasting)
    starts = rng.integers(-lead, epochs, rng.poisson((lead + epochs) / every))
    ends = starts + np.ceil(rng.exponential(lasting, len(starts))).astype(int)
    opened, closed = (
        np.bincount(at.clip(0, epochs), minlength=epochs + 1) for at in (starts, ends)
    )
    return (opened - closed).cumsum()[:epochs] > 0


def burst_spacing(mean_rate, lasting):
    """The ``every`` at which bursts give this long-run failure rate."""
    mean_length = 1 / -np.expm1(-1 / lasting)
    return mean_length / -np.log1p(-mean_rate / BURST_RATE)


def bursts(every, lasting, until=EPOCHS):
    return lambda rng: BURST_RATE * in_burst(rng, every, lasting) * (until >= T)


def bursts_averaging(mean_rate, lasting, epochs=EPOCHS):
    every = burst_spacing(mean_rate, lasting)
    return lambda rng: BURST_RATE * in_burst(rng, every, lasting, epochs)


def autoregressive(rng, memory, deviation, runs=1):
    """Stationary Gaussian AR(1) noise with the given marginal standard deviation."""
    shocks = rng.normal(0, deviation, (runs, EPOCHS))
    shocks[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)


@dataclass(frozen=True)
class Process:
    """Poisson arrivals that fail with a chance that is fixed, per epoch, or drawn for each run."""

    truth: str
    chance: float | np.ndarray | Callable
    demand: float | np.ndarray = 1.0

    def sample(self, rng, runs=1):
        arrived = rng.poisson(self.demand, (runs, EPOCHS))
        chance = self.chance
        if callable(chance):
            chance = np.array([np.broadcast_to(chance(rng), EPOCHS) for _ in range(runs)])
        return arrived, rng.binomial(arrived, chance)


def between(start, end):
    return (start < T) & (end >= T)


def peaks(period):
    return 0.05 * np.maximum(0, np.sin(2 * np.pi * T / period)) ** 4


CORE = {
    "no failures": Process("ceased", 0.0),
    "fast decay": Process("ceased", 0.3 * np.exp(-T / 300)),
    "warm-up": Process("ceased", 0.2 * between(0, 300), DAILY_DEMAND),
    "incident, fixed": Process("ceased", 0.3 * between(2600, 3000)),
    "bursts, fixed": Process("ceased", bursts(200, 30, until=2000)),
    "constant 0.2%": Process("persist", 0.002),
    "constant 1%": Process("persist", 0.01),
    "constant 30%": Process("persist", 0.3),
    "bursts": Process("persist", bursts(500, 30)),
    "daily peak": Process("persist", peaks(1440), DAILY_DEMAND),
    "1/√t": Process("persist", 1 / np.sqrt(T)),
    "10/t": Process("persist", 10 / (T + 20)),
    "late onset": Process("persist", 0.05 * between(4600, EPOCHS)),
    "decay to a floor": Process("persist", 0.3 * np.exp(-T / 300) + 0.005),
    "demand vanishes": Process("persist", 0.02, np.where(T > 3500, 0.005, 1.6)),
    "demand grows": Process("persist", 0.01, 0.2 + 1.6 * T / EPOCHS),
}

_WORKING = between(0, 2880)
HARD = {
    "slower decay": Process("ceased", 0.3 * np.exp(-T / 600)),
    "very slow decay": Process("ceased", 0.1 * np.exp(-T / 3000)),
    "t^-1.5": Process("ceased", 0.5 * (1 + T / 100) ** -1.5),
    "late incident": Process("ceased", 0.3 * between(4600, 5000)),
    "incident on a floor": Process("persist", 0.01 + 0.3 * between(1600, 2000)),
    "long cycle": Process("persist", peaks(1900)),
    "weekend lull": Process("persist", 0.02 * _WORKING, np.where(_WORKING, 1.4, 0.6)),
    "2/t": Process("persist", 2 / (T + 20)),
    "rare bursts": Process("persist", bursts(3000, 30)),
    "1 run in 20 is bad": Process("persist", lambda rng: 0.05 * (rng.random() < 0.05)),
}


@dataclass(frozen=True)
class Queue:
    """A backlog: a mean path plus AR(1) noise, or a reflected random walk where there is none."""

    truth: str
    path: float | np.ndarray | None
    noise: tuple[float, float] = (0.95, 3)

    def sample(self, rng, runs=1):
        if self.path is None:
            return np.abs(rng.normal(size=(runs, EPOCHS)).cumsum(axis=1)).round()
        return np.maximum(self.path + autoregressive(rng, *self.noise, runs), 0).round()


BACKLOGS = {
    "wandering": Queue("bounded", 20, (0.99, 5)),
    "slowly wandering": Queue("bounded", 20, (0.999, 5)),
    "ramp, then flat": Queue("bounded", 50 * np.minimum(T / 1500, 1)),
    "late plateau": Queue("bounded", 50 * np.minimum(T / 3500, 1)),
    "saturating": Queue("bounded", 50 * -np.expm1(-T / 1000)),
    "daily swing": Queue("bounded", 20 - 10 * DAY),
    "undeclared cycle": Queue("bounded", 20 - 10 * np.sin(2 * np.pi * T / 1900)),
    "linear": Queue("growing", 5 + 0.02 * T, (0.99, 5)),
    "slow linear": Queue("growing", 20 + 0.002 * T, (0.99, 5)),
    "linear with daily swing": Queue("growing", 20 + 0.005 * T + 10 * DAY),
    "√t": Queue("growing", np.sqrt(T)),
    "random walk": Queue("growing", None),
}
