from typing import Annotated

import typer

from stream_app.cli.options import AsJson, Seed

_PAPERS_REPETITIONS = 30


def study(
    repetitions: Annotated[int, typer.Option(min=1, max=1000, help="Of each of the 16 instances.")] = 5,
    full: Annotated[bool, typer.Option("--full", help="Use the paper's 30 repetitions.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Repeat the paper's simulation study, and print its figures beside ours."""
    from stream_app.reports.study import print_study, run_study
    from stream_app.reports.terminal import print_json, progress

    with progress("Simulating") as advance:
        results = run_study(_PAPERS_REPETITIONS if full else repetitions, seed, advance)
    if as_json:
        print_json(results)
    else:
        print_study(results)
