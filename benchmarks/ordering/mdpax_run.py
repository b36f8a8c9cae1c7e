"""Times mdpax on one of De Moor's cases. It runs in an environment of its own, made from `mdpax.txt`."""

import json
import sys
import time

import jax
from mdpax.problems import DeMoorSingleProductPerishable
from mdpax.solvers import ValueIteration


def main() -> None:
    life, lead, epsilon = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
    # The solver would switch this on too late for the problem's probabilities, and then converge slowly.
    jax.config.update("jax_enable_x64", True)
    start = time.perf_counter()
    problem = DeMoorSingleProductPerishable(max_useful_life=life, lead_time=lead, issue_policy="fifo")
    solved = ValueIteration(problem, gamma=0.99, epsilon=epsilon, convergence_test="span", verbose=0).solve()
    solved.policy.block_until_ready()
    print(json.dumps({"seconds": time.perf_counter() - start, "sweeps": solved.info.iteration}))


if __name__ == "__main__":
    main()
