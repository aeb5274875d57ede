"""The base of everything that is served as JSON."""

from pydantic import BaseModel, ConfigDict


class Schema(BaseModel):
    """A docstring under a field becomes its description in OpenAPI."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )
