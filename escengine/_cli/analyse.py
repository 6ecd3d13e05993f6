"""`escengine analyse`."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from escengine._analysis.adviser import advise
from escengine._analysis.case import Case
from escengine._analysis.expansions import exponentials_of, field_statistics
from escengine._cli.common import add_command, check_output, print_json
from escengine._errors import Unavailable
from escengine._output.table import aligned, write_csv
from escengine._output.theory import advice_table, exponential_table, narrowing_table, relation_table
from escengine._results import jsonable
from escengine._solve import solve
from escengine._study.storage import load_study

_TITLES = {
    "narrowing": "Motional-narrowing series",
    "relation": "T2 = 1/λ + 2Σ(1 − λᵢ/λ)Θᵢ",
    "exponentials": "The FID as exponentials",
    "advice": "Methods tried",
}


def register(commands: Any) -> None:
    parser = add_command(commands, "analyse", "Print the expansions, and the simplest ESC method that will do.", _run)
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument("--accuracy", type=float, default=0.01, help="what the adviser aims for (default: 0.01)")
    parser.add_argument("--what", choices=_TITLES, default="narrowing", help="what --output holds")


def _run(options: Any) -> None:
    study = load_study(options.study)
    check_output(options.output, [options.study, *study._files()])
    advice, field, solution = advise(study, options.accuracy), field_statistics(study), solve(study)
    case, sums = Case(study), {}
    for name in solution.methods:
        with suppress(Unavailable):
            sums[name] = exponentials_of(case, name, 3)
    tables = {
        "narrowing": narrowing_table(field, solution.reduced),
        "relation": relation_table(solution),
        "exponentials": exponential_table(sums, solution.reduced),
        "advice": advice_table(advice),
    }
    if options.output:
        write_csv(options.output, tables[options.what], study, options.decimal_comma)
    if options.json:
        exponentials = {name: asdict(found) for name, found in sums.items()}
        print_json(jsonable({"statistics": asdict(field), "exponentials": exponentials, "advice": asdict(advice)}))
        return
    for key, table in tables.items():
        print(f"{_TITLES[key]}\n{aligned(table)}\n")
    print(f"For an accuracy of {100 * options.accuracy:g} %: {advice.message}")
