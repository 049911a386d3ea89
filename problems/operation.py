"""Small operations, given as the tables of a workbook: a pharmacy, a harbour and a laundry.

Each asks for the cheapest resources that keep its limits. The numbers are made up.
"""

from dataclasses import replace

import simopt

TABLES = {
    "pharmacy": {
        "settings": "setting|value \n unit|min \n horizon|24 h \n warm_up|0",
        "resources": """resource|cost|least|most|today|hours|pool
            clerks early|110|1|8|5|08:00-14:00|clerk
            clerks late|120|1|8|5|14:00-20:00|clerk
            technician|260|1|10|7|08:00-20:00|
            pharmacist|520|1|6|4|08:00-20:00|""",
        "arrivals": """job|per_hour|hours
            script|22|08:00-12:00
            script|9|12:00-18:00""",
        "tasks": """job|task|after|needs|time|chance
            script|hand in||clerk|gamma(4, 2)|
            script|fill|hand in|technician or pharmacist|lognormal(9, 5)|
            script|advise|fill|pharmacist|exponential(6)|40%""",
        "limits": """measure|of|within|at_most|at_least
            in_time|hand in|3||85%
            time|script||20|""",
    },
    "harbour": {
        "settings": "setting|value \n unit|h \n horizon|2 wk \n warm_up|3 d",
        "resources": """resource|cost|least|most|today
            berth|400|2|14|10
            crane|250|2|20|14
            tug|180|1|6|4
            pilot|90|1|8|5""",
        "arrivals": "job|per_hour \n ship|0.2",
        "tasks": """job|task|after|needs|time
            ship|come in||berth until go out, tug, pilot|uniform(1, 3)
            ship|unload|come in|2 crane|gamma(14, 6)
            ship|go out|unload|tug, pilot|uniform(1, 2)""",
        "limits": "measure|of|at_most \n time|ship|20",
    },
    "laundry": {
        "settings": "setting|value \n unit|min \n horizon|24 h \n warm_up|0",
        "resources": """resource|cost|least|most|today
            washer|60|2|20|14
            dryer|45|2|24|16
            press|80|1|10|7
            hand|150|2|16|10
            trolley|5|5|60|40""",
        "arrivals": "job|per_hour|hours \n load|9|06:00-14:00",
        "tasks": """job|task|after|needs|time|chance
            load|sort||hand, trolley until fold|triangular(3, 5, 10)|
            load|wash|sort|washer|40|
            load|dry|wash|dryer|uniform(30, 60)|
            load|iron|dry|press, hand|gamma(20, 8)|50%
            load|fold|iron|hand|lognormal(8, 3)|""",
        "limits": "measure|of|at_most|runs \n time|load|130|90%",
    },
}


def problem(kind: str = "pharmacy") -> simopt.Problem:
    """Build the problem.

    Args:
        kind: pharmacy, harbour or laundry.
    """
    if kind not in TABLES:
        raise simopt.InputError(f"unknown kind {kind!r}; choose from {', '.join(TABLES)}")
    tables = {}
    for name, text in TABLES[kind].items():
        rows = [line.strip().split("|") for line in text.splitlines()]
        tables[name] = {heading: cells for heading, *cells in zip(*rows, strict=True)}
    built = simopt.operations.Operation(tables, name="operation").problem()
    return replace(built, budget=2000, postreplications=1000)
