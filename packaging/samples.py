"""Writes synthetic files in the binary formats, for the smoke test."""

import sys
from pathlib import Path

import nibabel
import numpy as np
import openpyxl

from escengine import Study, save_study

folder = Path(sys.argv[1])
folder.mkdir()
book = openpyxl.Workbook()
for line in [("time (ms)", "signal"), *((10 * k, 0.5**k) for k in range(1, 5))]:
    book.active.append(line)
book.save(folder / "decay.xlsx")
nibabel.save(nibabel.Nifti1Image(np.random.default_rng(0).normal(0, 50, (6, 6, 6)), np.eye(4)), folder / "map.nii.gz")
model = {"kind": "field-map", "file": "map.nii.gz", "map_unit": "Hz", "voxel": 1e-6, "diffusivity": 1e-9}
save_study(Study({"model": model | {"boundary": "reflecting"}}, folder), folder / "nifti.toml")
