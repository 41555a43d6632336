"""Check the workflow's configuration before any job starts."""

import re
from pathlib import Path
from typing import Any

import jsonschema
import yaml
from snakemake.exceptions import WorkflowError

from .plan import EXPERIMENTS, Config

_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")


def check_config(config: Config, schema: Path) -> None:
    """Refuse a bad configuration. In a good one, read the numbers and sort the budgets in place."""
    _convert_numbers(config)
    try:
        jsonschema.validate(config, yaml.safe_load(schema.read_text()))
    except jsonschema.ValidationError as error:
        where = ".".join(map(str, error.absolute_path)) or "the top level"
        raise WorkflowError(f"Bad configuration at {where}: {error.message}") from None
    for name in EXPERIMENTS:
        settings = config[name]
        settings["budgets"].sort()
        if max(settings["cg_steps"]) > settings["budgets"][0]:
            raise WorkflowError(f"Bad configuration at {name}: cg_steps exceed the smallest budget")


def _convert_numbers(branch: dict[str, Any] | list[Any]) -> None:
    """YAML reads 1e4 as text."""
    entries: Any = branch.items() if isinstance(branch, dict) else enumerate(branch)
    for key, value in entries:
        if isinstance(value, dict | list):
            _convert_numbers(value)
        elif isinstance(value, str) and _NUMBER.fullmatch(value):
            branch[key] = int(value) if value.isdigit() else float(value)
