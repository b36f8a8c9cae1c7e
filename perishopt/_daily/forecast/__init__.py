"""Probabilistic forecasts of daily demand. Start at `forecaster.py`.

history       the sales and regressors known at a forecast origin
special_days  holidays, each date's counterpart a year before, and closed days
regression    a dynamic regression for weekdays, special days, controls and price
smoothing     an item's level, error variance and availability
filtering     the Numba kernel that updates those two day by day, and predicts from any origin
training      what the items share: a pooled prior, and boosted trees that correct the filter
distribution  the calibration of the errors, and sample paths

A constant marked "tuned" is not from the literature. It was chosen with synthetic shops and the sales under
"Accuracy" in docs/forecast.md in view, so measure a change to it on those.
"""
