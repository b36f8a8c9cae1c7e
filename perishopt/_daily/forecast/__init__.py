"""Probabilistic forecasts of daily demand. Start at `forecaster.py`.

history         the sales and regressors known at a forecast origin
stockouts       the latest days without sales, where an empty shelf explains them
special_days    holidays, long weekends, and each feast's namesake a year before
opening_days    the weekdays that the sales show to be closed
closures        all closed days, stated or inferred, with the probability of each coming one
counterparts    the days of other years that a day is like, with the run-up to moving feasts
season          the yearly season of the shop and of each item, as terms of the regression
seasonal_items  when items that are sold for part of the year come back and end
regression      a dynamic regression for weekdays, special days, controls, price and the season
smoothing       an item's level, error variance and availability
filtering       the Numba kernel that updates those two day by day, and predicts from any origin
training        what is refitted: a pooled prior, the season, and boosted trees that correct the filter
distribution    the calibration of the errors, and sample paths
weeks           sales by the week, which take the same steps with a week for each day

A constant marked "tuned" is not from the literature. It was chosen with synthetic shops and the sales under
"Accuracy" in docs/forecast.md in view, so measure a change to it on those.
"""
