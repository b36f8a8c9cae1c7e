"""Compiles the loops and keeps them on disk, so that the first forecast is as quick as later ones."""

import numpy as np

from perishopt._sales.daily import Calendar, Daily
from perishopt._sales.forecast.forecaster import Forecaster

if __name__ == "__main__":
    Forecaster(Daily(0, np.ones((1, 3))), Calendar()).forecast(3, 2).of(0).paths(64, 2)
