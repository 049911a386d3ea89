"""Planning problems from a seed, which mix the traits that trap a search. `auto` is tuned on them.

    python -m benchmarks generated    # finds the floors again, and stores them

Groups of resources give capacities, and each capacity meets a lognormal load, so every truth is a
closed form. The seed chooses how groups combine, what is limited, and some of `TRAITS`.
"""

import json
import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr

import simopt

COUNT, BUDGETS = 28, (500, 2000)
FLOORS = Path(__file__).with_name("generated_floors.json")
SHAPES = ("separate waits", "series", "total shortage", "storm", "total wait", "separate chances")
TRAITS = (
    "lumpy", "packs", "sites", "options", "free", "basins", "share", "shifts", "plateau",
    "cliff", "cap", "product rule", "weak", "simulated",
)  # fmt: skip
PENALTY, OVERLOAD, WAIT_SHAPE = 1e9, 1.03, 6.0


@dataclass
class Part:
    """One variable. `usual` is its value in a design with a capacity of about 1."""

    role: str
    group: int
    kind: object
    usual: float
    price: float = 0.0
    weight: float = 1.0


class Generated:
    """Arrays of designs have the variables on their last axis."""

    def __init__(self, seed: int) -> None:
        rng = self.rng = np.random.default_rng([41, seed])
        self.name, self.shape = f"generated {seed}", SHAPES[seed % len(SHAPES)]
        self.traits = {TRAITS[seed % len(TRAITS)], *rng.choice(TRAITS, 2).tolist()}
        self.groups = int(rng.integers(2, 5))
        self.spread = rng.uniform(0.1, 0.35, self.groups)
        self.power = rng.choice([-3.0, -1.0, 0.5, 0.8], self.groups)
        self.chance = float(rng.choice([0.8, 0.9, 0.95]))
        self.yes_no, self.best = rng.random() < 0.4, rng.uniform(0.15, 0.85)
        self.parts = [p for g in range(self.groups) for p in self._resources(g)] + self._extras()
        self.limit = {"separate waits": 2.0, "total wait": 2.0 * self.groups}.get(self.shape, 0.02)
        self.chances = self.shape in ("series", "storm", "separate chances")
        self.count = self.groups if self.shape.startswith("separate") else 1

    def _resources(self, group: int) -> list[Part]:
        rng, parts = self.rng, []
        if "sites" in self.traits and group == 0:
            self.power[0] = 1.0
            for weight in rng.uniform(0.5, 2, 8):
                kind = simopt.Integer(0, 1, start=1)
                parts.append(
                    Part("amount", 0, kind, 0.3, 25 * weight * rng.uniform(0.5, 2), weight)
                )
            return parts
        for _ in range(rng.integers(1, 4)):
            usual, weight = float(rng.choice([4, 7, 12, 25])), rng.uniform(0.5, 2)
            kinds = simopt.Integer(1, int(6 * usual)), simopt.Real(0.1 * usual, 6 * usual)
            price = 30 * weight * rng.uniform(0.4, 2.5) / usual
            parts.append(Part("amount", group, kinds[rng.random() < 0.35], usual, price, weight))
        if "lumpy" in self.traits and group == self.groups - 1:
            self.power[group] = 0.5
            parts.append(Part("amount", group, simopt.Integer(1, 6), 1.5, 90.0))
        return parts

    def _extras(self) -> list[Part]:
        last, share = self.groups - 1, simopt.Real(0.05, 0.95, start=0.5)
        extras = {
            "options": Part("options", last, simopt.Choice(0, 1, 2, 3), 0),
            "free": Part("free", 0, simopt.Real(0, 1, start=0.5), 0.5),
            "basins": Part("basins", last, simopt.Real(0, 1, start=0.3), 0.3),
            "share": Part("share", 0, share, 0.5),
            "shifts": Part("shifts", last, simopt.Integer(1, 3, start=1), 1),
        }
        return [part for trait, part in extras.items() if trait in self.traits]

    def capacities(self, x: np.ndarray) -> np.ndarray:
        sums, weights = np.zeros((2, *x.shape[:-1], self.groups))
        factors = np.ones_like(sums)
        for at, part in enumerate(self.parts):
            value, g = x[..., at], part.group
            if part.role == "amount":
                amount = value / part.usual
                if "plateau" in self.traits and g == 1:
                    amount = np.floor(3 * amount) / 3 + 0.05
                sums[..., g] += part.weight * (amount + 1e-9) ** self.power[g]
                weights[..., g] += part.weight
            elif part.role == "options":
                factors[..., g] *= np.array([1.0, 1.9, 0.6, 1.3])[value.astype(int)]
            elif part.role == "free":
                factors[..., g] *= 1.2 / (1 + 4 * (value - self.best) ** 2)
            elif part.role == "basins":
                peaks = 0.3 * np.exp(-((value - 0.25) ** 2) / 0.02)
                factors[..., g] *= 0.8 + peaks + 0.8 * np.exp(-((value - 0.8) ** 2) / 0.02)
            elif part.role == "shifts":
                factors[..., g] *= value
            else:
                factors[..., 0] *= 0.5 / value
                factors[..., 1] *= 0.5 / (1 - value)
        return factors * (sums / weights) ** (1 / self.power)

    def known(self, x: np.ndarray) -> np.ndarray:
        costs = np.zeros((*x.shape[:-1], self.groups))
        for at, part in enumerate(self.parts):
            value, g = x[..., at], part.group
            if part.role == "amount":
                packed = "packs" in self.traits and g == 0 and part.usual > 5
                costs[..., g] += part.price * (4 * np.ceil(value / 4) if packed else value)
            elif part.role == "options":
                costs[..., g] *= np.array([1.0, 1.35, 0.7, 1.4])[value.astype(int)]
            elif part.role == "shifts":
                costs[..., g] *= np.array([0, 1.0, 1.7, 2.9])[value.astype(int)]
        return costs.sum(-1)

    def cost(self, x: np.ndarray) -> np.ndarray:
        """The simulated part is a running cost that falls as capacity grows."""
        running = 60 / (0.2 + self.capacities(x).mean(-1))
        return self.known(x) + running * ("simulated" in self.traits)

    def allowed(self, x: np.ndarray) -> np.ndarray:
        first, second = (x[..., at] / self.parts[at].usual for at in (0, 1))
        capped = first + second <= 4.5 if "cap" in self.traits else True
        return capped & (first * second <= 4.5 if "product rule" in self.traits else first > -1)

    def moments(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each limit's chance of failing or its mean, and the mean's standard deviation."""
        c, s = self.capacities(x), self.spread
        z = np.log(c) / s
        if self.chances:
            failing = {
                "series": 1 - ndtr(z).prod(-1, keepdims=True),
                "storm": ndtr(-z.min(-1, keepdims=True)),
            }.get(self.shape, ndtr(-z))
            return failing, 0 * failing
        if self.shape == "total shortage":
            above = np.exp(s * s / 2) * ndtr(s - z)
            mean = above - c * ndtr(-z)
            variance = np.exp(2 * s * s) * ndtr(2 * s - z) - 2 * c * above + c * c * ndtr(-z)
            variance = variance - mean**2
        else:
            mean = self._waits(c)
            variance = mean**2 / WAIT_SHAPE
        if self.count == 1:
            mean, variance = mean.sum(-1, keepdims=True), variance.sum(-1, keepdims=True)
        return mean, np.sqrt(variance.clip(0))

    @staticmethod
    def _waits(c: np.ndarray) -> np.ndarray:
        return np.where(c > OVERLOAD, 1 / np.maximum(c - 1, 1e-9), 33 + 2000 * (OVERLOAD - c))

    def beyond_cliff(self, x: np.ndarray) -> np.ndarray:
        return (self.capacities(x)[..., 0] < 1.25) & ("cliff" in self.traits)

    def shortfall(self, x: np.ndarray, budget: float = math.inf) -> np.ndarray:
        """Above 0 where a design fails a test of that size more than once in five."""
        value, deviation = self.moments(x)
        most = 1 - self.chance if self.chances else self.limit
        if math.isfinite(budget) and self.chances:
            most = _most_failing(self.chance, int(budget))
        worst = (value + stats.norm.ppf([0.95, 0.8]).sum() * deviation / math.sqrt(budget)) / most
        return np.log(worst.max(-1) + 1e-300).clip(-1) + 9 * (
            self.beyond_cliff(x) | ~self.allowed(x)
        )

    def simulate(self, x, rng) -> dict[str, float]:
        c, cliff = self._at(tuple(x.values()))
        if "weak" in self.traits:
            rng.random(int(1e6 * c.sum()) % 37)
        if cliff:
            values = np.full(self.count, PENALTY)
        elif self.shape.endswith(("wait", "waits")):
            values = self._waits(c) * rng.gamma(WAIT_SHAPE, 1 / WAIT_SHAPE, self.groups)
        else:
            normals = rng.standard_normal(1 if self.shape == "storm" else self.groups)
            values = np.exp(self.spread * normals) - c
            values = 1.0 * (values > 0) if self.chances and self.yes_no else values
            values = values if self.chances else values.clip(0)
        if len(values) > self.count:
            values = [values.max() if self.chances else values.sum()]
        running = 60 / (0.2 + c.mean()) * rng.gamma(4, 0.25)
        return {f"y{k}": value for k, value in enumerate(values)} | {"running": running}

    @cache  # noqa: B019
    def _at(self, design: tuple) -> tuple[np.ndarray, bool]:
        x = np.array(design, float)
        return self.capacities(x), bool(self.beyond_cliff(x))

    @cached_property
    def bounds(self) -> np.ndarray:
        kinds = (part.kind for part in self.parts)
        return np.array(
            [(0, 3) if isinstance(k, simopt.Choice) else (k.low, k.high) for k in kinds]
        )

    @cached_property
    def whole(self) -> np.ndarray:
        return np.array([type(part.kind) is not simopt.Real for part in self.parts])

    @cached_property
    def start(self) -> np.ndarray:
        """The usual mix, scaled up until it is clearly safe."""
        usual = np.array([part.usual for part in self.parts], float)
        grows = np.array([part.role == "amount" for part in self.parts])
        for factor in np.geomspace(1.5, 6, 30):
            x = np.where(grows, usual * factor, usual)
            if {"cap", "product rule"} & self.traits:
                x[:2] = np.minimum(x[:2], 2 * usual[:2])
            x = np.where(self.whole, np.rint(x), x).clip(*self.bounds.T)
            if self.shortfall(x, 60) < 0:
                break
        return x

    @cached_property
    def problem(self) -> simopt.Problem:
        names = [f"{part.role}_{at}" for at, part in enumerate(self.parts)]
        variables = {}
        for name, part, value in zip(names, self.parts, self.start.tolist(), strict=True):
            kind, value = part.kind, value if type(part.kind) is simopt.Real else int(value)
            is_choice = isinstance(kind, simopt.Choice)
            variables[name] = kind if is_choice else type(kind)(kind.low, kind.high, start=value)
        constraints: list = [
            simopt.ProbabilityConstraint(f"y{k}", at_most=0, probability=self.chance)
            if self.chances
            else simopt.MeanConstraint(f"y{k}", at_most=self.limit)
            for k in range(self.count)
        ]
        if "cap" in self.traits:
            weights = {names[at]: 1 / self.parts[at].usual for at in (0, 1)}
            constraints.append(simopt.LinearConstraint(weights, at_most=4.5))
        if "product rule" in self.traits:
            most = 4.5 * self.parts[0].usual * self.parts[1].usual
            rule = simopt.DeterministicConstraint(lambda x: x[names[0]] * x[names[1]] <= most)
            constraints.append(rule)
        goal = {"minimize": lambda x: self._known_at(tuple(x.values()))}
        if "simulated" in self.traits:
            goal = {"minimize": "running", "known_term": goal["minimize"]}
        return simopt.Problem(self.simulate, variables, constraints=constraints, **goal)

    @cache  # noqa: B019
    def _known_at(self, design: tuple) -> float:
        return float(self.known(np.array(design, float)))

    def truth(self, x: dict) -> tuple[float, bool]:
        design = np.array(list(x.values()), float)
        return float(self.cost(design)), bool(self.shortfall(design) <= 0)

    def floor(self, budget: int) -> float:
        return _stored()[f"{self.name} {budget}"]

    @property
    def fallback(self) -> float:
        """The start's cost if it is feasible, and otherwise twice the floor."""
        feasible = self.shortfall(self.start) <= 0
        return float(self.cost(self.start)) if feasible else 2 * self.floor(BUDGETS[0])

    def find_floor(self, budget: int) -> float:
        def merit(x: np.ndarray) -> np.ndarray:
            over = self.shortfall(x.T, budget).clip(0)
            return self.cost(x.T) * (1 + 3 * over + 0.02 * (over > 0)) + 300 * over

        options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-4}
        options |= {"strategy": "rand1bin", "maxiter": 500}
        found = [
            optimize.differential_evolution(
                merit, self.bounds, integrality=self.whole, rng=seed, **options
            )
            for seed in range(2)
        ]
        return min((f.fun for f in found if self.shortfall(f.x, budget) <= 0), default=math.inf)


@cache
def _most_failing(chance: float, budget: int) -> float:
    successes = stats.binom.isf(0.05, budget, chance) + 1
    return 1 - float(stats.beta.ppf(0.8, successes, budget - successes + 1))


@cache
def _stored() -> dict[str, float]:
    return json.loads(FLOORS.read_text())


def cases() -> dict[str, Generated]:
    """Those that some design can pass at every budget."""
    made = map(Generated, range(COUNT))
    return {g.name: g for g in made if all(f"{g.name} {b}" in _stored() for b in BUDGETS)}


if __name__ == "__main__":
    floors = {}
    for generated in map(Generated, range(COUNT)):
        found = {f"{generated.name} {b}": generated.find_floor(b) for b in BUDGETS}
        floors |= {key: round(cost, 3) for key, cost in found.items() if math.isfinite(cost)}
        start = generated.cost(generated.start), generated.shortfall(generated.start)
        print(generated.name, generated.shape, len(generated.parts), sorted(generated.traits))
        print("   ", *np.round([*found.values(), *start], 1), flush=True)
    FLOORS.write_text(json.dumps(floors, indent=1) + "\n")
