"""The launch fleet as SimPy processes: a second implementation of the built-in `launch_fleet`.

    simopt evaluate examples/simpy_launch_fleet.py -n 100 --workers 2
    python examples/simpy_launch_fleet.py       # compares the two

The process and its table are this project's assumptions, not NASA's data.
"""

import simpy

import simopt

# scheduled hours, faults a mission, hours a fault
SUBSYSTEMS = {
    "structures": (520, 9, 70),
    "thermal_protection": (1100, 30, 45),
    "main_propulsion": (900, 7, 150),
    "auxiliary_propulsion": (380, 5, 80),
    "power": (300, 6, 50),
    "avionics": (260, 12, 30),
    "mechanical": (340, 5, 70),
    "environmental_control": (220, 4, 55),
    "tanks": (420, 3, 130),
}
SLOT, HORIZON, MISSION, SAFING, INTEGRATION = 292, 43_800, 168, 24, 72  # hours
SHIFT, SUCCESS = 16 / 24, 0.97


def problem(subsystems=SUBSYSTEMS, slots=150):
    def replicate(x, rng):
        env = simpy.Environment()
        hangar = simpy.Container(env, init=x["vehicles"])
        crews = {name: simpy.Resource(env) for name in subsystems}
        # A stream for each source keeps two designs' random numbers in step.
        luck, *streams = rng.spawn(1 + len(subsystems))
        delays, successes = [], []

        def service(name, stream):
            scheduled, faults, hours = subsystems[name]
            with crews[name].request() as turn:
                yield turn
                work = scheduled + stream.exponential(hours, stream.poisson(faults)).sum()
                yield env.timeout(work / (x[name] * SHIFT))

        def mission():
            successes.append(luck.random() < SUCCESS and env.now < HORIZON)
            yield env.timeout(MISSION + SAFING)
            yield env.all_of(map(env.process, map(service, subsystems, streams)))
            yield env.timeout(INTEGRATION)
            yield hangar.put(1)

        def schedule():
            for slot in range(slots):
                yield env.timeout(max(slot * SLOT - env.now, 0))
                yield hangar.get(1)
                delays.append(env.now - slot * SLOT)
                env.process(mission())

        env.process(schedule())
        env.run()
        return {"delay": sum(delays) / slots, "missions": sum(successes)}

    return simopt.Problem(
        replicate,
        variables={"vehicles": simopt.Integer(1, 6, start=3)}
        | dict.fromkeys(subsystems, simopt.Integer(1, 30, start=20)),
        minimize=lambda x: 100 * x["vehicles"] + sum(x[name] for name in subsystems),
        constraints=[
            simopt.MeanConstraint("delay", at_most=48),
            simopt.MeanConstraint("missions", at_least=140),
        ],
        name="simpy_launch_fleet",
        assumptions="The process and its table are this project's assumptions, not NASA's data.",
    )


if __name__ == "__main__":
    design = [2, 9, 15, 14, 6, 5, 5, 6, 4, 7]
    processes = simopt.evaluate(problem(), design, n=400, workers=2)
    kernel = simopt.evaluate("launch_fleet", design, n=40_000, seed=1)
    for response, estimate in processes.responses.items():
        print(f"{response}\n  SimPy:  {estimate}\n  kernel: {kernel.responses[response]}")
