"""Edits that touch several entries of a study at once."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

_KEPT_SETTINGS = ("methods", "mean_times")
_SITE_ENTRY = re.compile(r"(frequency|rate)((?:_[0-9]+)+)")


def with_model(content: Mapping[str, Any], model: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that put another model in place, and drop what made sense only for the old one."""
    solve = {key: entry for key, entry in content.get("solve", {}).items() if key in _KEPT_SETTINGS}
    return {"model": model, "solve": solve or None, **dict.fromkeys(("title", "description", "sweep", "view", "fit"))}


def _path(content: Mapping[str, Any], name: str) -> list[Any]:
    """The keys and indices that lead to a parameter that can be swept or fitted."""
    if name == "cpmg_spacing":
        return ["solve", name]
    if name in content["model"].get("parameters", {}):
        return ["model", "parameters", name]
    if match := _SITE_ENTRY.fullmatch(name):
        return [
            "model",
            "rates" if match[1] == "rate" else "frequencies",
            *(int(k) - 1 for k in match[2][1:].split("_")),
        ]
    return ["model", name]


def parameter_entry(content: Mapping[str, Any], name: str) -> Any:
    """A parameter as it was written; None if it was left out."""
    entry: Any = content
    for key in _path(content, name):
        entry = entry[key] if isinstance(key, int) else entry.get(key)
    return entry


def with_parameters(content: Mapping[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """The tables in which these parameters are replaced."""
    tables = deepcopy({section: content[section] for section in ("model", "solve") if section in content})
    for name, entry in entries.items():
        *parents, last = _path(content, name)
        table = tables
        for key in parents:
            table = table[key]
        table[last] = entry
    return tables


def path_entry(path: Path, folder: Path) -> str:
    """A file's path as a study holds it: relative if the file lies in the study's folder."""
    path = path.absolute()
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
