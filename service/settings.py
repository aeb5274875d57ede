"""Every setting. Each is the variable `PESES_<NAME>`, and docs/settings.md explains them."""

from typing import Annotated

from pydantic import PositiveFloat, PositiveInt, field_validator
from pydantic_settings import NoDecode

from service.uploads.formats.limits import Limits
from worker.job_settings import JobSettings

STALE_SECONDS = 0.1
"""How long the API may answer from what it has just read. Whatever takes a key or a fit away
waits this long before it says that it is done, so that nobody can see the difference."""


class Settings(JobSettings, Limits):
    allow_open: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    max_concurrent_uploads: PositiveInt = 2
    upload_idle_seconds: PositiveFloat = 60

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _from_commas(cls, hosts: str | tuple[str, ...]) -> tuple[str, ...]:
        names = hosts.split(",") if isinstance(hosts, str) else hosts
        return tuple(name.strip().strip("[]").lower() for name in names if name.strip())
