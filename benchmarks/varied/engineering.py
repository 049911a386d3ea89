"""Problems of making and building things."""

import math

import numpy as np
from scipy.special import expit, ndtr

from simopt import Choice, MeanConstraint, ProbabilityConstraint, Problem, Real, TailMean, Vector

from ..case import Case, chance, mean
from . import laws


def injection_moulding() -> Case:
    """A part's length must lie in a band. Two temperatures are free, and best in mid-range."""

    def cost(x):
        return 30 + 1.1 * x["cooling_s"] + 0.0012 * x["hold_mpa"] ** 2 + 1.5 * x["drying_h"]

    def law(x):
        melt, mould, hold = x["melt_c"], x["mould_c"], x["hold_mpa"]
        soft = math.exp(-x["cooling_s"] / (4 + mould / 10))
        microns = 2.2 * (hold - 60) - 0.9 * (melt - 240) - 1.4 * (mould - 45) - 160 * soft
        spread = 13 + 70 * soft + ((melt - 228) / 12) ** 2 + ((mould - 42) / 8) ** 2
        streaks = 0.5 * math.exp((melt - 240) / 30 - x["drying_h"] / 1.2)
        filled = expit((melt - 205) / 7 + (hold - 60) / 15)
        return 80 + microns / 1000, spread / 1000, filled * math.exp(-streaks)

    def simulate(x, rng):
        length, spread, clean = law(x)
        return {"length_mm": rng.normal(length, spread), "clean": float(rng.random() < clean)}

    def exact(x):
        length, spread, clean = law(x)
        return cost(x), [laws.normal_between(79.95, 80.05, length, spread), chance(clean)]

    variables = {
        "melt_c": Real(190, 290),
        "mould_c": Real(10, 90),
        "hold_mpa": Real(20, 120),
        "cooling_s": Real(4, 120),
        "drying_h": Real(0, 8),
    }
    limits = [
        ProbabilityConstraint("length_mm", at_least=79.95, at_most=80.05, probability=0.95),
        ProbabilityConstraint("clean", at_least=1, probability=0.9),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="injection_moulding"),
        exact,
        searches=6,
    )


def cutting_speeds() -> Case:
    """Faster cuts are cheaper, but break tools, spoil the finish and stall the spindle."""
    work, rated = np.array([240, 150, 90, 60]), np.array([170, 210, 260, 320])

    def minutes(x):
        return work / (x["speed"] * x["feed"])

    def cost(x):
        return 2 + minutes(x).sum()

    def law(x):
        speed, feed = x["speed"], x["feed"]
        life = 15 * (rated / speed) ** 4 * (0.2 / feed) ** 1.5
        roughness = 32 * feed[3] ** 2 + 3 * feed[2] ** 2 + 40 / speed[3]
        return (minutes(x) / life) ** 2, roughness, 0.13 * speed[0] * feed[0] ** 0.75

    def simulate(x, rng):
        wear, roughness, power = law(x)
        return {
            "broken": np.count_nonzero(rng.standard_exponential(4) < wear),
            "roughness": roughness * rng.lognormal(0, 0.2),
            "kw": power * rng.lognormal(0, 0.12),
        }

    def exact(x):
        wear, roughness, power = law(x)
        finish, spindle = (
            laws.lognormal_below(1.6, roughness, 0.2),
            laws.lognormal_below(9, power, 0.12),
        )
        return cost(x), [chance(math.exp(-wear.sum())), finish, spindle]

    variables = {
        "speed": Vector(Real(60, 400), 4, start=[90, 110, 140, 180]),
        "feed": Vector(Real(0.05, 0.6), 4, start=[0.25, 0.2, 0.15, 0.1]),
    }
    limits = [
        ProbabilityConstraint("broken", at_most=0, probability=0.85),
        ProbabilityConstraint("roughness", at_most=1.6, probability=0.95),
        ProbabilityConstraint("kw", at_most=9, probability=0.98),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="cutting_speeds"),
        exact,
        searches=6,
    )


def lattice_mast() -> Case:
    """Ten groups of members meet one storm. The mast stands only if all hold."""
    metres = np.array([24, 24, 20, 16, 60, 48, 36, 18, 12, 6])
    dead = np.array([220, 150, 90, 40, 10, 8, 5, 12, 6, 30])
    wind = np.array([300, 210, 120, 50, 45, 36, 24, 20, 12, 70])
    exponent = np.array([1, 1, 1, 1, 1.6, 1.6, 1.6, 1.3, 1.3, 1])
    scatter = np.array([0.08, 0.08, 0.08, 0.08, 0.16, 0.16, 0.16, 0.12, 0.12, 0.25])
    loads = np.log(dead + wind * (1 + 0.11 * laws.GUMBEL[:, None]) ** 2)

    def cost(x):
        return 1.9 * metres @ x["area_cm2"]

    def strength(x):
        return 230 * (x["area_cm2"] / 10) ** exponent

    def simulate(x, rng):
        load = dead + wind * (1 + 0.11 * rng.gumbel()) ** 2
        held = strength(x) * np.exp(scatter * rng.standard_normal(10)) > load
        return {"stands": float(held.all())}

    def exact(x):
        held = ndtr((np.log(strength(x)) - loads) / scatter).prod(axis=1)
        return cost(x), [chance(laws.GUMBEL_WEIGHTS @ held)]

    variables = {"area_cm2": Vector(Real(2, 120), 10, start=[35, 25, 15, 8, 7, 7, 7, 5, 5, 8])}
    limits = [ProbabilityConstraint("stands", at_least=1, probability=0.99)]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="lattice_mast")
    return Case(problem, exact, {"area_cm2": [80, 80, 50, 30, 25, 25, 25, 20, 20, 40]}, searches=4)


def parcel_pack() -> Case:
    """Board, cushion and carrier each change what thickness, area and weight are needed."""
    # price, stiffness
    boards = {"single": (1.0, 1.0), "recycled": (0.7, 0.62), "double": (1.7, 2.1)}
    # price, shock passed on, best bearing share
    cushions = {
        "paper": (0.5, 5.2, 0.8),
        "air": (0.8, 4.1, 0.6),
        "foam": (2.6, 2.6, 0.3),
        "pulp": (1.1, 3.2, 0.45),
    }
    # price, drop in mm, stacking load
    carriers = {"post": (2.0, 460, 330), "courier": (2.6, 330, 260), "pallet": (3.9, 210, 520)}

    def cost(x):
        side = 1 + x["cushion_mm"] / 110
        board = boards[x["board"]][0] * x["liner_gsm"] / 300
        cushion = cushions[x["cushion"]][0] * x["bearing"] * x["cushion_mm"] / 30
        return (board + cushion) * side**2 + carriers[x["carrier"]][0] * side**3

    def law(x):
        _, passed, best = cushions[x["cushion"]]
        _, drop, stack = carriers[x["carrier"]]
        shock = passed * (1 + math.log(x["bearing"] / best) ** 2) * drop / x["cushion_mm"]
        strength = boards[x["board"]][1] * x["liner_gsm"] ** 1.15 / (1 + x["cushion_mm"] / 200)
        return shock, stack / strength

    def simulate(x, rng):
        shock, crush = law(x)
        broken, value = shock * rng.lognormal(0, 0.45) > 70, rng.gamma(4, 60)
        return {"claim": broken * value, "crush": crush * rng.lognormal(0, 0.3)}

    def exact(x):
        shock, crush = law(x)
        broken = ndtr(math.log(shock / 70) / 0.45)
        return cost(x), [mean(broken * 240, broken * 72_000), laws.lognormal_below(1, crush, 0.3)]

    variables = {
        "board": Choice(*boards),
        "cushion": Choice(*cushions),
        "carrier": Choice(*carriers),
        "cushion_mm": Real(5, 150),
        "bearing": Real(0.1, 1),
        "liner_gsm": Real(100, 600),
    }
    limits = [
        MeanConstraint("claim", at_most=12),
        ProbabilityConstraint("crush", at_most=1, probability=0.95),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="parcel_pack")
    safe = {
        "board": "double",
        "cushion": "foam",
        "carrier": "courier",
        "cushion_mm": 60,
        "bearing": 0.35,
        "liner_gsm": 400,
    }
    return Case(problem, exact, safe)


def pit_walls() -> Case:
    """Steeper walls and a higher water table are cheaper. Slides are rare, large and share rain."""
    rock, critical = np.array([90, 60, 120, 45, 75, 30]), np.array([58, 52, 63, 47, 55, 60])
    spread, wet = np.array([3, 4, 2.5, 3.5, 5, 3]), np.array([1, 3, 0.5, 4, 2, 1])
    size = np.array([30, 12, 45, 8, 20, 6])

    def cost(x):
        waste = rock @ (1 / np.tan(np.radians(x["angle"])) - 0.4)
        return waste + 4 * math.exp(-x["water_m"] / 45)

    def index(x):
        return (critical - x["angle"] - wet * (x["water_m"] + 60) / 20) / spread

    def simulate(x, rng):
        slid = 0.6 * rng.standard_normal() + 0.8 * rng.standard_normal(6) > index(x)
        return {
            "loss": (slid * size) @ rng.gamma(3, 1 / 3, 6),
            "ramp_cut": float(slid[1] or slid[3]),
        }

    def exact(x):
        slid = ndtr((0.6 * laws.NORMAL[:, None] - index(x)) / 0.8)
        first = slid @ size
        second = first**2 + (slid * 4 / 3 - slid**2) @ size**2
        ramp = (1 - slid[:, 1]) * (1 - slid[:, 3])
        weights = laws.NORMAL_WEIGHTS
        return cost(x), [mean(weights @ first, weights @ second), chance(weights @ ramp)]

    variables = {"angle": Vector(Real(28, 65, start=37), 6), "water_m": Real(-150, -10, start=-100)}
    limits = [
        MeanConstraint("loss", at_most=3),
        ProbabilityConstraint("ramp_cut", at_most=0, probability=0.96),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="pit_walls"),
        exact,
        searches=4,
    )


def small_satellite() -> Case:
    """Five limits of four kinds, on variables from a thousandth to a million million."""

    def dry(x):
        parts = 5 * x["array_m2"] + x["battery_j"] / 2e5 + 6000 * x["shield_m"]
        return 40 + parts + x["memory_bits"] / 1e11

    def cost(x):
        return 2e4 * (dry(x) + x["fuel_kg"]) + 1.5e5 * x["array_m2"] + 6e-7 * x["memory_bits"]

    def law(x):
        reach = 2100 * math.log1p(x["fuel_kg"] / dry(x))
        load = 210 + x["memory_bits"] / 2e10
        return (
            (150 + 45 * x["array_m2"]) / reach,
            130 * x["array_m2"] - load,
            load * 2100 / x["battery_j"],
            3 + 60 * math.exp(-x["shield_m"] / 0.0012),
            math.exp(-x["memory_bits"] / 2.5e11),
        )

    def simulate(x, rng):
        burn, watts, depth, dose, _ = law(x)
        sun, *own = rng.standard_normal(4).tolist()
        return {
            "fuel_used": burn * math.exp(0.3 * sun),
            "spare_w": watts + 14 * x["array_m2"] * own[0],
            "discharge": depth * math.exp(0.15 * own[1]),
            "krad": dose * math.exp(0.4 * sun + 0.3 * own[2]),
            "lost_bits": max(rng.exponential(2.5e11) - x["memory_bits"], 0),
        }

    def exact(x):
        burn, watts, depth, dose, full = law(x)
        return cost(x), [
            laws.lognormal_below(1, burn, 0.3),
            laws.normal_low_tail(watts, 14 * x["array_m2"], 0.1),
            laws.lognormal(depth, 0.15),
            laws.lognormal_below(20, dose, 0.5),
            mean(2.5e11 * full, 2 * 2.5e11**2 * full),
        ]

    variables = {
        "fuel_kg": Real(1, 400, start=20),
        "array_m2": Real(0.2, 20, start=2),
        "battery_j": Real(1e5, 1e8, start=1e6, log=True),
        "shield_m": Real(1e-4, 2e-2, start=1e-3),
        "memory_bits": Real(1e9, 1e13, start=5e11),
    }
    limits = [
        ProbabilityConstraint("fuel_used", at_most=1, probability=0.95),
        MeanConstraint(TailMean("spare_w", 0.1), at_least=25),
        MeanConstraint("discharge", at_most=0.25),
        ProbabilityConstraint("krad", at_most=20, probability=0.9),
        MeanConstraint("lost_bits", at_most=2.5e10),
    ]
    problem = Problem(
        simulate, variables, minimize=cost, constraints=limits, name="small_satellite"
    )
    safe = {
        "fuel_kg": 120,
        "array_m2": 5,
        "battery_j": 5e6,
        "shield_m": 5e-3,
        "memory_bits": 1.5e12,
    }
    return Case(problem, exact, safe, searches=6)


ALL = (injection_moulding, cutting_speeds, lattice_mast, parcel_pack, pit_walls, small_satellite)
