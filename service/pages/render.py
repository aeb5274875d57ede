"""Rendering pages. Everything is escaped unless it is marked as our own markup."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.pages import wording


def _download(content: str, media_type: str = "text/csv") -> str:
    """Inside the page, so that a saved or mailed report still has it."""
    return f"data:{media_type};base64,{b64encode(content.encode()).decode()}"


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
    "receipt": wording.receipt,
    "download": _download,
    "count": "{:,}".format,
    "moment": lambda moment: f"{wording.day(moment)}, {moment:%H:%M} UTC",
}
_templates.globals |= {"days": wording.days, "limits": wording.limits}
_templates.globals["style"] = Markup(
    files("service.pages").joinpath("static/style.css").read_text("utf-8")
)


def render(template: str, **values: object) -> str:
    return _templates.get_template(template).render(values)
