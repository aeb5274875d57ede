"""Settings that the API and the workers share. Each is the variable `PESES_<NAME>`."""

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
    database_url: str | None = Field(None, pattern=r"^(postgres(ql)?(\+psycopg)?|sqlite)://")
    broker_url: str | None = Field(None, pattern=r"^rediss?://")
    database_timeout_seconds: float = Field(5, ge=1)
    lease_seconds: float = Field(15, ge=1)
    time_limit_seconds: PositiveFloat = 1800
    max_waiting_fits: PositiveInt = 1000
    retention_days: float | None = Field(None, gt=0, le=36500)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("database_url", "broker_url")
    @classmethod
    def _is_an_address(cls, url: str | None, field: ValidationInfo) -> str | None:
        if url:
            (database_address if field.field_name == "database_url" else broker_address)(url)
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.upper()
