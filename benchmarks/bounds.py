"""How often a 95% upper bound falls below the true mean: python -m benchmarks bounds

5% is right. With the default 20,000 samples a cell, a share's standard error is under 0.3 points.
"""

import math

import numpy as np

from simopt.stats import bound

from .arguments import Parser
from .record import record

METHODS, SIZES = ("t", "johnson", "hall"), (20, 100, 500)
DATA = {  # each has mean 0
    "normal": lambda rng, n: rng.normal(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
    "exponential, mirrored": lambda rng, n: 1 - rng.exponential(size=n),
    "zero four times in five, else exponential": (
        lambda rng, n: (rng.random(n) < 0.2) * rng.exponential(size=n) - 0.2
    ),
    "lognormal, σ = 1": lambda rng, n: rng.lognormal(size=n) - math.exp(0.5),
    "Student's t, 3 degrees": lambda rng, n: rng.standard_t(3, n),
    "one in a hundred, else zero": lambda rng, n: (rng.random(n) < 0.01) - 0.01,
}

if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("--samples", type=int, default=20_000)
    count, rng = parser.parse_args().samples, np.random.default_rng(1)
    rows = []
    for name, draw in DATA.items():
        rows.append({"Data": name})
        for n in SIZES:
            samples = (draw(rng, n) for _ in range(count))
            misses = [[bound(sample, method=m) < 0 for m in METHODS] for sample in samples]
            shares = (f"{share:.1%}" for share in np.mean(misses, 0))
            rows[-1][f"n = {n}: {', '.join(METHODS)}"] = ", ".join(shares)
    record("bounds", rows)
