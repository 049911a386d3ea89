"""Tables 1 and 2 of Arsham (2013) on `reliability`: printed, ours and exact.

    python -m simopt.experiments.arsham_2013 --seed 1

The paper's digits come from SIMSCRIPT's random numbers, so ours agree to within sampling error.
"""

import argparse
from collections.abc import Iterable, Sequence

import simopt
from simopt.sensitivity import gradient, what_if

START, TARGET, TOLERANCE, CONFIDENCE, GAIN = 0.5, 2.0, 1e-4, 0.90, 9
PRINTED_DERIVATIVES = {"J": (1.5024, 0.0348), "J′": (-3.0933, 0.1126), "J″": (12.1177, 1.3321)}
"""With their standard errors."""
PRINTED_TABLE_1 = {
    0.40: (1.8780, 1.8723),
    0.42: (1.7885, 1.7887),
    0.44: (1.7072, 1.7098),
    0.46: (1.6330, 1.6359),
    0.48: (1.5650, 1.5667),
    0.50: (1.5024, 1.5024),
    0.52: (1.4446, 1.4430),
    0.54: (1.3911, 1.3884),
    0.56: (1.3414, 1.3386),
    0.58: (1.2951, 1.2937),
    0.60: (1.2520, 1.2537),
}
"""By rate: the simulation, and the quadratic metamodel."""
PRINTED_TABLE_2 = (
    (0.5000, 1.5024, -2.9598, -0.1513),
    (0.3487, 2.1544, -6.0862, -0.0208),
    (0.3694, 2.0333, -5.4217, 0.0046),
    (0.3740, 2.0083, -5.2888, 0.0011),
)
"""The rate, the mean lifetime, its derivative and the step."""
PRINTED_ROOT = (0.375, 0.374, 0.377)

Row = Sequence[float | str]


def exact(rate: float) -> tuple[float, float, float]:
    """J = 3/(4v), J′ and J″."""
    return 0.75 / rate, -0.75 / rate**2, 1.5 / rate**3


def derivatives(n: int, seed: int) -> list[Row]:
    """J, J′ and J″ at the start, by the plain score function as in the paper, and centred."""
    columns = []
    for centred in (False, True):
        run = gradient(
            "reliability", response="lifetime", hessian=True, centred=centred, n=n, seed=seed
        )
        columns.append([run.value, run.gradient["rate"], run.hessian["rate", "rate"]])
    return [
        [name, *printed, plain.mean, plain.stderr, centred.mean, centred.stderr, truth]
        for (name, printed), plain, centred, truth in zip(
            PRINTED_DERIVATIVES.items(), *columns, exact(START), strict=True
        )
    ]


def table_1(n: int, seed: int) -> list[Row]:
    """A run at each rate, and the quadratic from the one run at the start."""
    rates = list(PRINTED_TABLE_1)
    reruns, quadratics = (
        what_if("reliability", {"rate": rates}, response="lifetime", method=m, n=n, seed=seed)
        for m in ("rerun", "quadratic_taylor")
    )
    (value, slope, bend), rows = exact(START), list[Row]()
    for rate, rerun, quadratic in zip(rates, reruns.scenarios, quadratics.scenarios, strict=True):
        simulated, fitted = PRINTED_TABLE_1[rate]
        ideal = value + slope * (rate - START) + bend * (rate - START) ** 2 / 2
        direct = [exact(rate)[0], simulated, rerun.value.mean]
        rows.append([f"{rate:.2f}", *direct, fitted, quadratic.value.mean, ideal])
    return rows


def table_2(n: int, seed: int) -> tuple[list[Row], simopt.sensitivity.Goal]:
    """The paper's four iterations, ours, and those of the same rule on the exact J."""
    goal = simopt.seek(
        "reliability",
        {"lifetime": TARGET},
        method="score",
        n=n,
        tolerance=TOLERANCE,
        seed=seed,
        confidence=CONFIDENCE,
    )
    rows, rate = list[Row](), START
    for j, (printed, ours) in enumerate(zip(PRINTED_TABLE_2, goal.iterations, strict=False), 1):
        value, slope, _ = exact(rate)
        step = GAIN / (GAIN + j) * (TARGET - value) / slope
        rows.append([str(j), "printed", *printed])
        rows.append(["", "ours", *list(ours.values())[1:]])
        rows.append(["", "exact", rate, value, slope, step])
        rate += step
    return rows, goal


def markdown(title: str, header: Sequence[str], rows: Iterable[Row]) -> str:
    cells = ([cell if isinstance(cell, str) else f"{cell:.4f}" for cell in row] for row in rows)
    lines = [header, ["---"] * len(header), *cells]
    return "\n".join([title, "", *(f"| {' | '.join(line)} |" for line in lines), ""])


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Tables 1 and 2 of Arsham (2013).")
    parser.add_argument("-n", type=int, default=10_000, help="replications in each run")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    try:
        rows, goal = table_2(options.n, options.seed)
    except simopt.SimoptError as error:
        parser.error(str(error))

    header = ["", "Printed", "s.e.", "Ours", "s.e.", "Ours, centred", "s.e.", "Exact"]
    print(markdown(f"At v = {START}", header, derivatives(options.n, options.seed)))
    header = ["v", "Exact", "Printed run", "Our run"]
    header += ["Printed quadratic", "Our quadratic", "Exact quadratic"]
    print(markdown("Table 1", header, table_1(options.n, options.seed)))
    print(markdown("Table 2", ["j", "", "v", "J", "J′", "Step"], rows))
    roots: list[Row] = [
        ["printed", *PRINTED_ROOT],
        ["ours", goal.x["rate"], *goal.intervals["rate"]],
        ["exact", 0.75 / TARGET, "", ""],
    ]
    print(markdown(f"The root of J = {TARGET:g}", ["", "v", "90% low", "90% high"], roots))


if __name__ == "__main__":
    main()
