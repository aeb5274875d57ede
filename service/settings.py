"""Every setting. Each is the variable `PESES_<NAME>`, and docs/settings.md explains them."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import NoDecode

from service.uploads.formats.limits import Limits
from worker.job_settings import JobSettings

PATH_PREFIX = r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*/?"


class Settings(JobSettings, Limits):
    allow_open: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    max_concurrent_uploads: PositiveInt = 2
    upload_idle_seconds: PositiveFloat = 60
    upload_min_bytes_per_second: PositiveFloat = 4096
    model_cache_bytes: NonNegativeInt = 256 << 20
    keep_alive_seconds: PositiveInt = 5
    path_prefix: str = Field("", pattern=f"^{PATH_PREFIX}$")

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _from_commas(cls, hosts: str | tuple[str, ...]) -> tuple[str, ...]:
        names = hosts.split(",") if isinstance(hosts, str) else hosts
        return tuple(name.strip().strip("[]").lower() for name in names if name.strip())
