from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import AsCsv, AsJson, ConfigFile
from stream_app.reports.advisories import AdvisoryOutput
from stream_app.reports.terminal import progress, say


@reads_history
def advise(recorded: HistoryInput, config: ConfigFile, as_json: AsJson = False, as_csv: AsCsv = False) -> None:
    """Print the advisories for a recorded history, without a broker."""
    import time

    from stream_app.config.loading import load_config
    from stream_app.history import advise as advising

    settings = load_config(config)
    history, _ = recorded.read(settings)
    out, refused = AdvisoryOutput(as_json=as_json, as_csv=as_csv), advising.RejectionCounts(history)
    has_advised = False
    with progress("Advising", while_printing=True) as report:
        for output in advising.advise(history, settings, time.time(), report):
            out.write(value for _, value in output.advisories if value)
            refused.add(output)
            has_advised |= bool(len(output.advisories))
    for remark in refused.remarks():
        say(remark)
    refused.raise_if_all()
    if settings.schedule and not has_advised:
        say("No stop of the schedule falls in this history, so there is no advice. `wearcast plan` looks ahead.")
