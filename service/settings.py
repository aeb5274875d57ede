"""The service's settings. Each is read from the environment variable `PESES_<NAME>`.

docs/settings.md explains every setting.
"""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import NoDecode

from service.uploads.formats.limits import Limits
from worker.job_settings import JobSettings

# A URL path under which a reverse proxy may mount the service, such as /tools/peses. No segment
# may be empty or start with a dot, which rules out `//host` and `..`.
PATH_PREFIX = r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*/?"


class Settings(JobSettings, Limits):
    """The HTTP server's settings, added to those of the workers and to the upload limits."""

    allow_open: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    max_concurrent_uploads: PositiveInt = 2
    upload_idle_seconds: PositiveFloat = 60
    upload_min_bytes_per_second: PositiveFloat = 4096
    model_cache_bytes: NonNegativeInt = 256 * 1024 * 1024
    keep_alive_seconds: PositiveInt = 5
    path_prefix: str = Field("", pattern=f"^{PATH_PREFIX}$")

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _parse_hosts(cls, hosts: str | tuple[str, ...]) -> tuple[str, ...]:
        """Split at commas, lower the case, and remove the brackets around an IPv6 address."""
        names = hosts.split(",") if isinstance(hosts, str) else hosts
        return tuple(name.strip().strip("[]").lower() for name in names if name.strip())
