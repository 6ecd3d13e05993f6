"""Edits that touch several tables of a study at once."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

_KEPT_SETTINGS = ("methods", "mean_times")


def with_model(content: Mapping[str, Any], model: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that put another model in place, and drop what made sense only for the old one."""
    solve = {key: entry for key, entry in content.get("solve", {}).items() if key in _KEPT_SETTINGS}
    return {"model": model, "solve": solve or None, "title": None, "description": None, "sweep": None, "view": None}


def parameter_key(content: Mapping[str, Any], name: str) -> str:
    """The dotted key of a parameter that can be swept or fitted."""
    if name == "cpmg_spacing":
        return "solve.cpmg_spacing"
    return f"model.parameters.{name}" if name in content["model"].get("parameters", {}) else f"model.{name}"


def path_entry(path: Path, folder: Path) -> str:
    """A file's path as a study holds it: relative if the file lies in the study's folder."""
    path = path.absolute()
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
