"""The service's settings. Each is read from the environment variable `KMPA_<NAME>`."""

import difflib
import os
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    SecretStr,
    ValidationError,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from kmpa.errors import InvalidInputError

MIB = 1 << 20
PREFIX = "KMPA_"


def _split_at_commas(value: object) -> object:
    if not isinstance(value, str):
        return value
    items = [item.strip() for item in value.split(",") if item.strip()]
    if not items:  # A list of keys that went wrong must not leave the service open.
        raise ValueError("it holds only commas or spaces; give a value or unset it")
    return items


_CommaSeparated = BeforeValidator(_split_at_commas)
Seconds = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    """docs/settings.md describes each one. Lanes and buffers are for each worker process."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    max_body_bytes: PositiveInt = 128 * MIB
    max_assets: PositiveInt = 5_000
    max_periods: PositiveInt = 100_000
    max_values: PositiveInt = 10_000_000
    max_strategies: PositiveInt = 32
    max_batch_problems: PositiveInt = 1_000
    max_sweep_points: PositiveInt = 10_000
    max_option_values: PositiveInt = 2_000_000

    request_timeout: Seconds = 120
    body_timeout: Seconds = 20
    shutdown_delay: NonNegativeInt = 0
    shutdown_timeout: PositiveInt = 25

    threads: PositiveInt = 2
    max_queue: NonNegativeInt = 32
    max_buffered_bytes: PositiveInt = 512 * MIB
    blas_threads: PositiveInt = 1
    dask_scheduler: str | None = None

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, _CommaSeparated] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode, _CommaSeparated] = ()
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        BeforeValidator(lambda level: str(level).lower()),
    ] = "info"


def variable(setting: str) -> str:
    """The name of the environment variable behind a setting."""
    return PREFIX + setting.upper()


def read_settings() -> Settings:
    """Read the environment. A refusal names the variable, never its value: it may be a key."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"{variable(str(fault['loc'][0]))}: {fault['msg']}." for fault in error.errors())
        raise InvalidInputError(" ".join(faults)) from None


def misspelt_variables() -> dict[str, str]:
    """The variables that are set and look like a setting but are none, each with its look-alike."""
    known = [variable(setting) for setting in Settings.model_fields]
    return {
        name: match
        for name in os.environ
        if name.startswith(PREFIX) and name not in known
        for match in difflib.get_close_matches(name, known, n=1, cutoff=0.85)
    }
