"""The benchmark of `policy`: known optima, the lookahead's distance from them, and speed."""
