"""Synthetic sales whose true demand is known."""

import numpy as np

from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast.forecaster import Forecaster

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])


def day_of(text):
    return int(np.datetime64(text).astype(int))


MONDAY = day_of("2022-01-03")


def usual(level, days):
    """The true mean of each day from a Monday."""
    return np.multiply.outer(level, WEEK[np.arange(days) % 7])


def counts(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean).astype(float)


def forecasts(sold, calendar=None, days=14, today=None, **columns):
    sales = Daily(MONDAY, np.atleast_2d(sold), **columns)
    return Forecaster(sales, calendar or Calendar()).forecast(today or sales.end, days)


def forecast(sold, calendar=None, **more):
    return forecasts(sold, calendar, **more).of(0)
