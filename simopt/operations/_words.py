"""An operation's parts in words, so that the planner can see how the tables were read."""

from ._hours import cycle_of
from ._measures import spoken
from ._parts import DAY, HOUR, MINUTES, WEEK, Claim, Parts, Task, Time


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _roughly(minutes: float, unit: str) -> str:
    """In the operation's unit, or in the largest smaller one of which there is at least 1."""
    smaller = [name for name in ("d", "h", "min", "s") if MINUTES[name] <= MINUTES[unit]]
    unit = next((name for name in smaller if minutes >= MINUTES[name]), "s")
    return f"{amount(minutes / MINUTES[unit])} {unit}"


def time_in_words(time: Time, unit: str) -> str:
    if time.family == "fixed":
        whole = not round(time.mean / MINUTES[unit], 9) % 1
        return f"{amount(time.mean / MINUTES[unit])} {unit}" if whole else spoken(time.mean)
    return f"about {_roughly(time.mean, unit)}" + " as recorded" * bool(time.records)


def task_in_words(task: Task, parts: Parts) -> str:
    unit = parts.unit
    said = [time_in_words(task.time, unit)]
    if task.faults:
        said[0] += f" + {amount(task.faults)} faults of {_roughly(task.time_per_fault, unit)}"
    if any(claim.pool in parts.teams for way in task.ways for claim in way):
        said[0] += ", for one person"
    if task.chance < 1:
        said.append(f"for {amount(100 * task.chance)}% of jobs")
    if task.patience:
        waited = f"lost after waiting {time_in_words(task.patience, unit)}"
        said.append(waited if task.patience.mean else "else turned away")
    return "; ".join(said)


def needs_in_words(task: Task) -> str:
    def one(claim: Claim) -> str:
        kept = f" until {claim.until}" * bool(claim.until)
        return f"{claim.amount} " * (claim.amount > 1) + claim.pool + kept

    needs = (dict.fromkeys(options) for options in zip(*task.ways, strict=True))
    return ", ".join(" or ".join(map(one, options)) for options in needs)


def arrivals_in_words(parts: Parts, job: str) -> str:
    sources = [source for source in parts.sources if source.job == job]
    weekly = sum(source.per_week for source in sources)
    spans = (HOUR, "an hour"), (DAY, "a day"), (WEEK, "a week")
    daily = weekly >= 14 and cycle_of(source.hours for source in sources) < WEEK
    span, name = spans[0] if weekly > 1e5 else spans[1] if daily else spans[2]
    said = f"{amount(weekly * span / WEEK)} {name} on average"
    priorities = sorted({source.priority for source in sources} - {float("inf")})
    return said + f", priority {' and '.join(map(amount, priorities))}" * bool(priorities)
