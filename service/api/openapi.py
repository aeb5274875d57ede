"""The parts of the OpenAPI document that FastAPI cannot generate.

The routes parse their own bodies and most of their query strings, so FastAPI does not know about
them. A route describes them by passing one of the values here as `openapi_extra`, and
`complete_document` adds the schemas that those values refer to.
"""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.answers.questions import Scenario
from service.options import READING_OPTIONS, FitOptions
from service.uploads.tables.json.series_models import CampaignSeries

Json = dict[str, Any]

_SCHEMA_REF_PREFIX = "#/components/schemas/"
_BINARY = {"type": "string", "format": "binary"}
_UPLOAD_FORM = {
    "type": "object",
    "description": "One or more report files. Options can be sent as additional form fields.",
    "required": ["file"],
    "properties": {"file": {"type": "array", "items": _BINARY, "minItems": 1}},
}
_UPLOAD_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": {"$ref": _SCHEMA_REF_PREFIX + "ReportFiles"}},
        # A raw file is not declared as text/csv, because openapi-python-client warns about that
        # type. The service detects the format from the bytes, so any content type works.
        "application/octet-stream": {"schema": _BINARY},
        "application/json": {"schema": {"$ref": _SCHEMA_REF_PREFIX + "CampaignSeries"}},
    },
}


def _move_defaults_to_descriptions(schema: Json) -> Json:
    """Move each field's default into its description, in place, and return the schema.

    A generated client sends every declared default. An option can be given in the query or in the
    body, so a default sent in one would conflict with the user's value in the other.
    """
    for field in schema.get("properties", {}).values():
        default = field.pop("default", None)
        if default not in (None, [], {}):
            field["description"] += f" Default: `{_format_default(default)}`."
    return schema


def _format_default(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value)


def query_parameters(model: type[BaseModel], *names: str) -> Json:
    """Describe the named fields of a model as query parameters, or all fields if none is named."""
    schema = model.model_json_schema(ref_template=_SCHEMA_REF_PREFIX + "{model}")
    fields = _move_defaults_to_descriptions(schema)["properties"]
    if "events" in fields:  # only a JSON body can hold them as objects
        fields["events"]["items"] = {"type": "string"}
    return {
        "parameters": [
            {"name": name, "in": "query", "description": field.pop("description"), "schema": field}
            for name, field in fields.items()
            if name in names or not names
        ]
    }


# The `openapi_extra` of each route that takes a body.
UPLOAD = {"requestBody": _UPLOAD_BODY, **query_parameters(FitOptions)}
# Predictions take an upload too, but only the options that say how to read it.
PREDICTION_UPLOAD = {
    "requestBody": _UPLOAD_BODY,
    **query_parameters(
        FitOptions,
        *("date_format", "date_column", "keyword_column", "impressions_column", "encoding"),
        *("match_type_column", "ad_group_column", "campaign_column"),
    ),
}
REFIT = {
    "requestBody": {
        "content": {"application/json": {"schema": {"$ref": _SCHEMA_REF_PREFIX + "RefitOptions"}}}
    }
}
SCENARIO = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": _SCHEMA_REF_PREFIX + "Scenario"}}},
    }
}


def _refit_options_schema() -> Json:
    """Return the schema of a refit's body: the options for fitting, each of them nullable."""
    schema = FitOptions.model_json_schema(ref_template=_SCHEMA_REF_PREFIX + "{model}")
    del schema["$defs"]  # the document has them already, through `CampaignSeries`
    fields = {}
    for name, field in schema["properties"].items():
        if name not in READING_OPTIONS:
            annotations = {key: field.pop(key) for key in ("title", "description") if key in field}
            field.pop("default", None)
            # A field that has "anyOf" is nullable already.
            alternatives = field.get("anyOf") or [field, {"type": "null"}]
            fields[name] = annotations | {"anyOf": alternatives}
    description = (
        "The options to change. An omitted option keeps the original fit's value, and null resets "
        "an option to its default."
    )
    return schema | {"title": "RefitOptions", "description": description, "properties": fields}


def complete_document(app: FastAPI) -> None:
    """Add the request schemas and the security scheme to the application's OpenAPI document.

    FastAPI caches the document, so it serves these changes. Call this after adding all routes.
    """
    document = app.openapi()
    components = document["components"]
    _, bodies = models_json_schema(
        [(CampaignSeries, "validation"), (Scenario, "validation")],
        ref_template=_SCHEMA_REF_PREFIX + "{model}",
    )
    schemas = {
        name: _move_defaults_to_descriptions(schema) for name, schema in bodies["$defs"].items()
    }
    components["schemas"] |= {
        **schemas,
        "ReportFiles": _UPLOAD_FORM,
        "RefitOptions": _refit_options_schema(),
    }
    # Responses include FitOptions. If it forbade unknown properties, a strict client would reject
    # the responses of any later release that adds an option.
    for name in ("FitOptions", "EventDates"):
        del components["schemas"][name]["additionalProperties"]
    components["securitySchemes"] = {
        "key": {
            "type": "http",
            "scheme": "bearer",
            "description": "An API key from `peses keys create NAME`. Keys are required from the "
            "moment the first one is created.",
        }
    }
    document["security"] = [{"key": []}, {}]  # the empty entry makes the key optional
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                parameter["schema"] = _not_nullable(parameter["schema"])


def _not_nullable(schema: Json) -> Json:
    """Remove null from a parameter's types. A URL can omit a parameter, but cannot send null."""
    non_null = [option for option in schema.pop("anyOf", ()) if option != {"type": "null"}]
    return {**non_null[0], **schema} if non_null else schema
