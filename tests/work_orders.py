"""Fleets of which only the work is recorded."""

import numpy as np
import polars as pl

from schemas.component_type import ComponentType

RATED = {"life": {"scale": 100, "shape": 3}, "interval": 1, "cost_failure": 5}


def rated(**changes):
    return ComponentType.model_validate(RATED | changes)


def orders(count=60, until=400.0, replace_at=np.inf, scale=100, shape=3, seed=0):
    """The events of parts with Weibull lives, and each life's true age and fate. The last event is at `until`."""
    rng, events, lives = np.random.default_rng(seed), [], []
    for number in range(count):
        time, event = rng.uniform(0, 10), "installed"
        while time < until:
            events.append((f"p{number}", time, event))
            life = scale * rng.weibull(shape)
            lives.append((min(life, replace_at, until - time), life < min(replace_at, until - time)))
            time, event = time + min(life, replace_at), "failed" if life < replace_at else "replaced"
    events.append(("spare", until, "installed"))
    return (
        pl.DataFrame(events, ["component", "time", "event"], orient="row"),
        pl.DataFrame(lives, ["age", "failed"], orient="row"),
    )
