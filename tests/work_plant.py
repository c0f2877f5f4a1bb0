"""A small plant with machines, a crew and spares, whose list has a job or a wait of each kind."""

import time

from tests.faults.plant import part_type

CONFIG = (
    part_type("seal", cost_failure=20) + 'hours = 2\nlead_time = "2d"\nstock = [{ count = 2 }]\n'
    f"{part_type('belt', cost_failure=20)}"
    f"{part_type('rotor', cost_failure=20)}" + 'only_at = ["overhaul"]\n'
    '[[schedule.stops]]\nkind = "overhaul"\ndates = ["2099-07-15T06:00"]\n'
    f'[[schedule.stops]]\nkind = "daily"\ncron = "0 {(time.gmtime().tm_hour + 12) % 24} * * *"\n'  # half a day off
    "[work]\nsetup_cost = 4\n"
)
MARKUP = "<b>M2"
DAMAGES = {
    ("north", "M1"): {"seal": 55, "belt": 33},
    ("north", MARKUP): {"seal": 48, "belt": 2},
    ("south", "M3"): {"rotor": 48, "belt": 3},
    ("south", "M4"): {"seal": 4, "belt": 33},
}


def readings():
    """Each part wears at its model's pace."""
    now = time.time()
    return [
        {"component": f"{machine}/{kind}", "type": kind, "machine": machine, "group": group}
        | {"damage": 1, "time": now - 60 - (damage - 1 - shock) * 60_000}
        for (group, machine), parts in DAMAGES.items()
        for kind, damage in parts.items()
        for shock in range(damage)
    ]
