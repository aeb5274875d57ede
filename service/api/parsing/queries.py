"""Reading a question from a query or a small body."""

from typing import TypeVar

from fastapi import Request
from pydantic import ValidationError

from service.answers.questions import Question
from service.api.parsing.bodies import small_body
from service.errors import InvalidRequestError, describe, quoted

Q = TypeVar("Q", bound=Question)


def from_query(request: Request, kind: type[Q]) -> Q:
    """FastAPI's own reading takes the last of two values, and costs more than an elasticity."""
    values: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if values.setdefault(name, value) != value:
            raise InvalidRequestError(f"{quoted(name)} is given twice. Give it once.")
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InvalidRequestError(describe(error.errors(), "Parameter")) from None


async def from_body(request: Request, kind: type[Q]) -> Q:
    try:
        return kind.model_validate_json(await small_body(request))
    except ValidationError as error:
        raise InvalidRequestError(describe(error.errors(), "Body")) from None
