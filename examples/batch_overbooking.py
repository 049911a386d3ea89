"""How many tickets to sell for 150 seats, as a NumPy function over many flights at once.

simopt solve examples/batch_overbooking.py
"""

import numpy as np

import simopt

SEATS, SHOW_RATE, FARE, COMPENSATION = 150, 0.9, 200, 600


def flights(x, rng, n):
    shows = rng.random((n, x["tickets"])) < SHOW_RATE  # a row a flight, a column a passenger
    bumped = np.maximum(shows.sum(axis=1) - SEATS, 0)
    return {"revenue": FARE * x["tickets"] - COMPENSATION * bumped, "bumped": bumped}


problem = simopt.Problem(
    simopt.Batch(flights),
    variables={"tickets": simopt.Integer(SEATS, 190, start=SEATS)},
    maximize="revenue",
    constraints=[simopt.ProbabilityConstraint("bumped", at_most=0, probability=0.9)],
    budget=20_000,
)

if __name__ == "__main__":
    print(simopt.solve(problem, seed=1))
