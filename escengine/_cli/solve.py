"""`escengine solve`."""

from pathlib import Path
from typing import Any

from escengine._cli.common import add_command, check_output, print_json
from escengine._methods import parse_method
from escengine._output.solution import curve_table, status, summary_table
from escengine._output.table import aligned, short, write_csv
from escengine._solve import solve
from escengine._study.storage import load_study

_TABLES = {"curves": curve_table, "table": summary_table}


def register(commands: Any) -> None:
    parser = add_command(commands, "solve", "Solve a study and print the λ/T2 table.", _run)
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument("--what", choices=_TABLES, default="curves", help="what --output holds (default: curves)")


def _run(options: Any) -> None:
    study = load_study(options.study)
    check_output(options.output, [options.study, *study._files()])
    solution = solve(study)
    if options.output:
        write_csv(options.output, _TABLES[options.what](solution), study, options.decimal_comma)
    if options.json:
        print_json(solution.to_dict())
        return
    print(aligned(summary_table(solution)[:-1]))
    print(f"\nRegime: {solution.regime} (τ₂·⟨Δω²⟩^½ = {short(solution.regime_parameter, 3)})")
    for warning in solution.warnings:
        print(f"Warning: {warning}")
    for name, result in solution.methods.items():
        if status(result):
            print(f"{parse_method(name).label}: {status(result)}")
