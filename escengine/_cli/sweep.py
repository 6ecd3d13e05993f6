"""`escengine sweep`."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from escengine._cli.common import add_command, check_output
from escengine._output.sweep import SweepColumns
from escengine._output.table import short, write_csv
from escengine._study.storage import load_study
from escengine._study.study import Study
from escengine._sweep.points import Point
from escengine._sweep.run import check_sweep, points_from


def register(commands: Any) -> None:
    parser = add_command(commands, "sweep", "Solve a study at every point of its [sweep] table.", _run)
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument("--jobs", type=int, metavar="N", help="the number of processes (default: every core)")


def _run(options: Any) -> None:
    study = load_study(options.study)
    check_sweep(study, options.jobs)
    check_output(options.output, [options.study, *study._files()])
    study._model.build(study._values)  # a fault that every point shares is bad input
    with closing(points_from(study, 0, options.jobs)) as running:
        points: Iterable[Point] = _with_progress(running, 0, study._sweep.size)
        if options.output:
            points = list(points)
            write_csv(options.output, SweepColumns(study).table(points), study, options.decimal_comma)
        if options.json:
            _print_json(points)
        elif not options.output:
            _print_table(study, points)


def _with_progress(points: Iterable[Point], start: int, size: int) -> Iterator[Point]:
    reported, failed = time.monotonic(), 0
    for done, point in enumerate(points, start + 1):
        failed += "error" in point
        if done == size or time.monotonic() > reported + 2:
            print(f"{done} of {size} points" + f", {failed} failed" * bool(failed), file=sys.stderr)
            reported = time.monotonic()
        yield point


def _print_json(points: Iterable[Point]) -> None:
    print('{"points": [')
    for index, point in enumerate(points):
        print("," * bool(index) + json.dumps(point, allow_nan=False))
    print("]}")


def _print_table(study: Study, points: Iterable[Point]) -> None:
    columns = SweepColumns(study)
    widths = [max(13, len(header)) for header in columns.headers]
    print("  ".join(map(str.ljust, columns.headers, widths)).rstrip())
    for point in points:
        print("  ".join(map(str.ljust, map(short, columns.row(point)), widths)).rstrip())
