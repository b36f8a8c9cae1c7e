"""Tshinangi, Adetunji and Yadavalli: shifting production rates, freshness and a markdown."""
