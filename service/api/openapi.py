"""The OpenAPI document. Routes read their own bodies and queries, so those are described here."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.answers.questions import Scenario
from service.options import READING_OPTIONS, FitOptions
from service.uploads.tables.json.series_models import CampaignSeries

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_BINARY = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "description": "Keyword reports. Options may come as further fields.",
    "required": ["file"],
    "properties": {"file": {"type": "array", "items": _BINARY, "minItems": 1}},
}
_BODIES = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": {"$ref": _SCHEMAS + "ReportFiles"}},
        # Not text/csv, which openapi-python-client warns of. The content type decides nothing.
        "application/octet-stream": {"schema": _BINARY},
        "application/json": {"schema": {"$ref": _SCHEMAS + "CampaignSeries"}},
    },
}


def _without_defaults(schema: Json) -> Json:
    """A generated client sends each default, which would clash with the option given elsewhere."""
    for field in schema.get("properties", {}).values():
        if (default := field.pop("default", None)) not in (None, [], {}):
            shown = f"{default:.4g}" if isinstance(default, float) else str(default)
            shown = shown.lower() if isinstance(default, bool) else shown
            field["description"] += f" Default: `{shown}`."
    return schema


def query(model: type[BaseModel], *names: str) -> Json:
    """For a route's `openapi_extra`: the model's fields, or those named, as parameters."""
    fields = _without_defaults(model.model_json_schema(ref_template=_SCHEMAS + "{model}"))
    return {
        "parameters": [
            {"name": name, "in": "query", "description": field.pop("description"), "schema": field}
            for name, field in fields["properties"].items()
            if name in names or not names
        ]
    }


UPLOAD = {"requestBody": _BODIES, **query(FitOptions)}
TRAJECTORIES = {
    "requestBody": _BODIES,
    **query(
        FitOptions,
        *("date_format", "date_column", "keyword_column", "impressions_column", "encoding"),
        *("match_type_column", "ad_group_column", "campaign_column"),
    ),
}
REFIT = {
    "requestBody": {
        "content": {"application/json": {"schema": {"$ref": _SCHEMAS + "RefitOptions"}}}
    }
}
SCENARIO = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": _SCHEMAS + "Scenario"}}},
    }
}


def _refit_options() -> Json:
    schema = FitOptions.model_json_schema()
    fields = {}
    for name, field in schema["properties"].items():
        if name not in READING_OPTIONS:
            notes = {key: field.pop(key) for key in ("title", "description") if key in field}
            field.pop("default", None)
            fields[name] = notes | {"anyOf": field.get("anyOf") or [field, {"type": "null"}]}
    description = "Options that differ from the first fit's. Null resets one to its default."
    return schema | {"title": "RefitOptions", "description": description, "properties": fields}


def complete(app: FastAPI) -> None:
    """Add what FastAPI cannot see to the document that it serves."""
    document = app.openapi()
    components = document["components"]
    _, bodies = models_json_schema(
        [(CampaignSeries, "validation"), (Scenario, "validation")],
        ref_template=_SCHEMAS + "{model}",
    )
    schemas = {name: _without_defaults(schema) for name, schema in bodies["$defs"].items()}
    components["schemas"] |= {**schemas, "ReportFiles": _FORM, "RefitOptions": _refit_options()}
    # Every fit shows its options, and a strict client would refuse those that a release adds.
    del components["schemas"]["FitOptions"]["additionalProperties"]
    components["securitySchemes"] = {
        "key": {
            "type": "http",
            "scheme": "bearer",
            "description": "From `peses keys create NAME`. It is needed once any key exists.",
        }
    }
    document["security"] = [{"key": []}, {}]
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                parameter["schema"] = _not_nullable(parameter["schema"])


def _not_nullable(schema: Json) -> Json:
    """An address cannot say null: a parameter is there or it is not."""
    kinds = [kind for kind in schema.pop("anyOf", ()) if kind != {"type": "null"}]
    return {**kinds[0], **schema} if kinds else schema
