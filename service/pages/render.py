"""The Jinja environment that renders every page, with the filters that the templates use.

Autoescaping is on, so a value reaches the page as HTML only if it is a `Markup`.
"""

from datetime import datetime
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.pages import wording
from service.pages.downloads import data_url


def _timestamp(moment: datetime) -> str:
    return f"{wording.day(moment)}, {moment:%H:%M} UTC"


_templates = Environment(
    loader=PackageLoader("service.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "day": wording.day,
    "month": wording.month,
    "percent": wording.percent,
    "counted": wording.counted,
    "plural": wording.plural,
    "signed": wording.signed,
    "p_value": wording.p_value,
    "share": wording.share,
    "exact": wording.exact,
    "totals_sentence": wording.totals_sentence,
    "download": data_url,
    "count": "{:,}".format,
    "moment": _timestamp,
}
_templates.globals |= {"days": wording.days, "interval": wording.interval}
# The style sheet is inlined in every page, so that a report is a single file.
_templates.globals["style"] = Markup(
    files("service.pages").joinpath("static/style.css").read_text("utf-8")
)


def render(template: str, **values: object) -> str:
    """Render a file from templates/ with the given variables."""
    return _templates.get_template(template).render(values)
