"""Reads field maps and masks. Sizes are checked before any data is loaded."""

import math
import re
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._data.rows import COMMENT
from escengine._errors import InputError
from escengine._files import decode, read_bytes

MOST_VOXELS = 4_200_000
_MOST_TEXT_BYTES = 120_000_000


def open_map(path: Path) -> tuple[tuple[int, ...], Callable[[], Array]]:
    """The map's shape without its axes of length one, and a function that loads it."""
    if not path.is_file():
        raise InputError(f"the file {path} does not exist")
    name = path.name.lower()
    try:
        stored = (
            _npy(path) if name.endswith(".npy") else _nifti(path) if name.endswith((".nii", ".nii.gz")) else _text(path)
        )
    except InputError as error:
        raise InputError(f"{path.name}: {error.reason}") from None
    shape = tuple(int(length) for length in stored.shape if length != 1)
    if not 1 <= len(shape) <= 3 or min(shape) < 1:
        raise InputError(
            f"{path.name} has the shape {tuple(stored.shape)}; a map has one to three axes and two or more voxels"
        )
    _check_size(math.prod(shape), path.name)
    if np.dtype(stored.dtype).kind not in "biuf":
        raise InputError(f"{path.name} holds values of type {stored.dtype}; a map must be real")

    def load() -> Array:
        try:
            return np.asanyarray(stored).astype(float, subok=False).reshape(shape)
        except (OSError, ValueError, EOFError, zlib.error):
            raise InputError(f"{path.name} is cut short or damaged") from None

    return shape, load


def _check_size(voxels: int, name: str) -> None:
    if voxels > MOST_VOXELS:
        raise InputError(f"{name} has {voxels} voxels; the limit is {MOST_VOXELS}")


def _npy(path: Path) -> Array:
    try:
        stored: Array = np.lib.format.open_memmap(path, "r")
    except Exception:  # the header's parser raises many kinds
        raise InputError("is not a whole .npy array of numbers") from None
    return stored


def _nifti(path: Path) -> Array:
    import nibabel

    try:
        proxy: Array = nibabel.load(path, mmap=False).dataobj
    except Exception:  # so does nibabel
        raise InputError("is not a readable NIfTI file") from None
    return proxy


def _text(path: Path) -> Array:
    text = decode(read_bytes(path, _MOST_TEXT_BYTES)).replace("−", "-").replace('"', "")
    lines = [
        (n, line)
        for n, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;") and not (COMMENT.match(line) or line.startswith("sep="))
    ]
    if not lines:
        raise InputError("holds no numbers")
    sample = "\n".join(line.strip() for _, line in lines[:50])
    if len(lines) > 1 and all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line.strip()) for _, line in lines[:50]):
        raise InputError(f"line {lines[0][0]}: {lines[0][1].strip()[:40]} may be one number or two; use decimal points")
    spaced = re.search(r"[^,\s] +[^,\s]", sample)
    separator = next((mark for mark in "\t;" if mark in sample), None if spaced or "," not in sample else ",")
    _check_size(len(lines) * len(lines[0][1].strip(" \t,;").split(separator)), "it")
    rows: list[Array] = []
    margin = min(_empty_at_left(line.split(separator)) for _, line in lines[:50])
    for number, line in lines:
        checkpoint()
        cells = (line if separator == "," else line.replace(",", ".")).rstrip(" \t,;").split(separator)
        try:
            rows.append(np.array(cells[margin:], float))
        except ValueError:
            raise InputError(
                f"line {number}: {_first_bad(cells[margin:])[:40]!r} is not a number; start any other line with #"
            ) from None
        if len(rows[-1]) != len(rows[0]) or any(cell.strip() for cell in cells[:margin]):
            raise InputError(f"line {number} does not have the {len(rows[0])} values that the first row has")
    return np.array(rows)


def _empty_at_left(cells: list[str]) -> int:
    return next((k for k, cell in enumerate(cells) if cell.strip()), 0)


def _first_bad(cells: list[str]) -> str:
    for cell in cells:
        try:
            float(cell)
        except ValueError:
            return cell.strip()
    return ""
