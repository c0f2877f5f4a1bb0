"""Reports as single HTML files that need no network and run no script."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from stream_app.reports import wording


def render(template: str, **values: object) -> str:
    loader = PackageLoader("stream_app.reports", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"amount": wording.amount, "percent": wording.percent, "range": wording.percent_range}
    environment.filters["whole_dates"] = _whole_dates
    return environment.get_template(template).render(wording=wording, **values)


def _whole_dates(text: str) -> Markup:
    """A browser would break them at a hyphen."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))
