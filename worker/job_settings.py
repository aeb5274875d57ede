"""The settings that the API and the workers share.

Each field is read from the environment variable `PESES_<FIELD NAME>`.
"""

from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from worker.addresses import broker_address, database_address


class JobSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="PESES_", env_ignore_empty=True, allow_inf_nan=False, frozen=True
    )

    data_dir: Path = Field(default_factory=lambda: Path.home() / ".local" / "share" / "peses")
    # Without a database URL, fits are stored in a SQLite file in `data_dir`.
    database_url: str | None = Field(None, pattern=r"^(postgres(ql)?(\+psycopg)?|sqlite)://")
    # Without a broker URL, the API runs fits in a child process instead of through Celery.
    broker_url: str | None = Field(None, pattern=r"^rediss?://")
    # How long Postgres may be silent, and how long a caller waits for a free connection.
    database_timeout_seconds: float = Field(5, ge=1)
    # How long a worker may send no heartbeat before its fit is requeued.
    lease_seconds: float = Field(15, ge=1)
    time_limit_seconds: PositiveFloat = 1800  # for each attempt at a fit
    max_waiting_fits: PositiveInt = 1000  # for each owner
    retention_days: float | None = Field(None, gt=0, le=36500)  # None keeps fits for ever
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("database_url", "broker_url")
    @classmethod
    def _validate_url(cls, url: str | None, field: ValidationInfo) -> str | None:
        if url:
            parse = database_address if field.field_name == "database_url" else broker_address
            parse(url)
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _accept_any_case(cls, level: str) -> str:
        return level.upper()
