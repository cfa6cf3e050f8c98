"""The `BUSYHOUR_*` variables. docs/production.md describes each."""

import os
from datetime import time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError

from busyhour.api.conventions.calendars import Timezone
from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.conventions.fields import IntervalText, SpanText
from busyhour.api.workload import MAX_REQUEST_BYTES
from busyhour.core.errors import InvalidInputError


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]
Retention = SpanText | Literal["off"]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="BUSYHOUR_", env_nested_delimiter="__", env_ignore_empty=True
    )

    database_url: SecretStr = SecretStr("sqlite:///busyhour.db")

    default_interval: IntervalText | None = None
    call_memory: SpanText = "P35D"

    live_window: SpanText = "PT24H"
    no_data_grace: SpanText = "PT20M"
    alarm_metrics: CommaSeparated = []
    longest_fall: SpanText = "P14D"
    detection: DetectionOptions = DetectionOptions()

    receiver_hosts: CommaSeparated = []
    retry_for: SpanText = "P3D"

    broker_url: SecretStr | None = None
    broker_queue: str = "busyhour"
    job_processes: Annotated[int, Field(ge=0, le=256)] = min(os.cpu_count() or 1, 4)
    job_claim: SpanText = "PT20S"
    nightly_at: time | Literal["off"] = time(2)
    nightly_timezone: Timezone = "UTC"
    sample_retention: SpanText | None = None
    model_retention: SpanText | None = None
    alarm_retention: Retention = "P400D"
    incident_retention: Retention = "P400D"
    failed_delivery_retention: Retention = "P30D"
    change_retention: Retention = "P730D"
    models_kept: Annotated[int, Field(ge=1)] = 3

    api_key: SecretStr | None = None
    api_key_file: Path | None = None
    allow_open: bool = False
    cors_origins: CommaSeparated = []
    root_path: Annotated[str, Field(pattern=r"^(/[\w.~-]+)*$")] = ""
    max_requests: Annotated[int, Field(ge=1)] = 64
    request_memory_mib: Annotated[int, Field(ge=64)] = MAX_REQUEST_BYTES // 2**20
    client_timeout: SpanText = "PT20S"
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    map_tiles: Annotated[str, Field(pattern=r"^(https?://[\w.:{}\[\]-]+)?/[^\s;,']*$")] | None = None
    map_attribution: str = ""


def read_settings() -> Settings:
    """From the environment, with a complaint that names the variable and never shows its value."""
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = "__".join(str(part) for part in fault["loc"] if str(part).isidentifier()).upper()
        raise InvalidInputError(f"BUSYHOUR_{name}: {fault['msg'].removeprefix('Value error, ')}") from None
    except SettingsError as error:
        raise InvalidInputError(f"a BUSYHOUR_* variable is not valid JSON: {error}") from None
