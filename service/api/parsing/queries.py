"""Validates a request's query string, or its JSON body, against a pydantic model."""

from typing import TypeVar, get_origin

from fastapi import Request
from pydantic import ValidationError

from service.answers.questions import Question
from service.api.parsing.bodies import read_small_body
from service.errors import InvalidRequestError, describe_validation_errors, quoted

Q = TypeVar("Q", bound=Question)


def from_query(request: Request, model: type[Q], *names: str) -> Q:
    """Parse the query string into `model`, or raise `InvalidRequestError`.

    FastAPI's own parsing is not used. It silently takes the last of two conflicting values, and it
    takes longer than computing an elasticity does.

    A parameter whose field is a tuple may be repeated. Its values are joined with commas. If
    `names` are given, all other parameters are ignored.
    """
    values: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if names and name not in names:
            continue
        first_value = values.setdefault(name, value)
        if value == first_value:
            continue
        field = model.model_fields.get(name)
        if field is None or get_origin(field.annotation) is not tuple:
            raise InvalidRequestError(f"{quoted(name)} is given twice. Give it once.")
        values[name] += f",{value}"
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InvalidRequestError(describe_validation_errors(error.errors(), "Parameter")) from None


async def from_body(request: Request, model: type[Q]) -> Q:
    """Parse a JSON body into `model`, or raise `InvalidRequestError`."""
    try:
        return model.model_validate_json(await read_small_body(request))
    except ValidationError as error:
        raise InvalidRequestError(describe_validation_errors(error.errors(), "Body")) from None
