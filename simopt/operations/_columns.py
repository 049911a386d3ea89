"""The sheets and their columns, each with its line of help."""

TIME_HELP = (
    "12 or 20 s; exponential(mean), lognormal(mean, sd), gamma(mean, sd), normal(mean, sd), "
    "uniform(least, most) or triangular(least, mode, most); or recorded times, as sheet#column or "
    "file.csv#column"
)
HOURS_HELP = "like 08:00-16:00, 22:00-06:00 or Mon-Fri 06:00-14:00. Blank is always"

COLUMNS = {
    "settings": {
        "setting": "unit (min, h or d): of every time without its own. horizon: jobs that arrive "
        "within this time are measured. warm_up: the time before that, from a Monday at 00:00",
        "value": "The setting's value. A warm_up of 0 starts empty; a blank one is found for you",
    },
    "resources": {
        "resource": "The name of a kind of person or thing, or of one shift of them",
        "cost": "The cost of one. The plan has the least total",
        "least": "The fewest to consider",
        "most": "The most to consider. For a fixed number, the same as least",
        "today": "Optional: how many there are now, to show the saving",
        "hours": f"Optional: when it is on duty, {HOURS_HELP}",
        "pool": "Optional: rows with one pool are its shifts, and tasks need the pool by its name",
        "team": "Optional: with yes, all on duty work on one task, whose time is then person-time",
    },
    "arrivals": {
        "job": "The kind of job. It may have several rows, which add up",
        "every": "The time between two jobs. Fill in one of every, per_hour and records",
        "per_hour": "How many come in an hour on average, at random. Or write 30 a day or 5 a week",
        "hours": f"Optional: when they come, {HOURS_HELP}",
        "records": "A log's time stamps, or its counts by interval, as sheet#column or "
        "file.csv#column. For some rows only, add where column is value",
        "priority": "Optional: 1 is served before 2, and blank last. Equals are served in turn",
    },
    "tasks": {
        "job": "The kind of job that the task is part of",
        "task": "Its name, which no other task has",
        "after": "Optional: the tasks that must all have ended first, with commas between them",
        "needs": "Optional: like nurse; nurse, cubicle (both); 2 nurse; ward A or ward B (in order "
        "of preference); bed until discharge (kept until that task ends)",
        "time": f"How long it takes: {TIME_HELP}",
        "faults": "Optional: the mean number of further pieces of work, which come at random",
        "time_per_fault": "With faults: the mean time of one",
        "chance": "Optional: the share of jobs that need the task, like 30%",
        "patience": "Optional: a time after which a waiting job is lost. With 0 it is turned away",
    },
    "limits": {
        "measure": "wait or in_time (of a task); lost, time or done (of a job); utilization (of a "
        "resource or pool)",
        "of": "The name of that task, job, resource or pool",
        "within": "For in_time: the longest wait that counts as in time, like 20 s",
        "at_most": "The limit, as a time, a share like 5%, or for done a number",
        "at_least": "The same, for a limit from below",
        "runs": "Optional: with 90%, it must hold in nine runs of ten. Blank is on average",
        "per": "Optional: with 2 h, it must hold in each such period of the day",
        "observed": "Optional: what the measure really was under today, to check the model",
    },
}
OTHER_HEADINGS = {
    "resources": {"least": "min minimum", "most": "max maximum", "hours": "shift shifts"},
    "tasks": {
        "after": "predecessor predecessors depends_on",
        "needs": "resource resources requires",
        "time": "duration",
        "chance": "probability",
    },
    "limits": {"at_most": "max maximum", "at_least": "min minimum"},
}
"""What planners call a column. To ignore it as one of their own would change the operation."""
REQUIRED = {
    "settings": ("setting", "value"),
    "resources": ("resource", "cost", "least", "most"),
    "arrivals": ("job",),
    "tasks": ("job", "task", "time"),
    "limits": ("measure", "of"),
}
MOST_ROWS = {"settings": 20, "resources": 500, "arrivals": 2000, "tasks": 2000, "limits": 500}
LONGEST_CELL = 2000
