"""Reports as single HTML files that need no network and run no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from stream_app.reports import wording


def render(template: str, **values: object) -> str:
    loader = PackageLoader("stream_app.reports", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"amount": wording.amount, "percent": wording.percent, "range": wording.percent_range}
    return environment.get_template(template).render(wording=wording, **values)
