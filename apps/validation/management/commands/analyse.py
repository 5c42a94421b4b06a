import json
from functools import partial
from pathlib import Path
from typing import Any, get_args

from django.core.management.base import CommandParser

from apps.core import commands
from apps.core.errors import Refused
from apps.core.files import private_output
from apps.core.spreadsheets.columns import split_names
from apps.core.spreadsheets.options import FILE_HELP, add_file_options, reading_options
from apps.core.spreadsheets.reading import read_file
from apps.validation.design import Design
from apps.validation.report import bands
from apps.validation.report.inputs import Criteria, Estimator, Rotation

_PASSED_ON = ("estimator", "factors", "seed", "criteria", "rotation", "anchor_reliability")


class Command(commands.Command):
    help = "Reliability, Rasch, test-retest and factor analysis of a spreadsheet of item scores."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help=FILE_HELP)
        parser.add_argument(
            "--items",
            action="extend",
            type=split_names,
            required=True,
            metavar="A,B,C",
            help="the items' columns; q1..q9 is those two and all between",
        )
        parser.add_argument(
            "--reverse",
            action="extend",
            type=split_names,
            default=[],
            metavar="A,B",
            help="items that are scored the other way round",
        )
        parser.add_argument(
            "--scale",
            action="extend",
            nargs="+",
            default=[],
            metavar="NAME=A,B,C",
            help="a subscale, to analyse beside the total",
        )
        parser.add_argument("--id", metavar="COL", help="the column that identifies a person")
        parser.add_argument("--time", metavar="COL", help="the column that names the visit")
        parser.add_argument(
            "--times",
            type=split_names,
            default=[],
            metavar="FIRST,SECOND",
            help="the two to compare",
        )
        parser.add_argument(
            "--group",
            action="extend",
            nargs="+",
            default=[],
            metavar="COL",
            help="a column of groups to test for differential item functioning",
        )
        parser.add_argument(
            "--bands",
            action="append",
            default=[],
            metavar="COL=44,60",
            help="the upper ends of a numeric group's bands, or COL=quartiles",
        )
        parser.add_argument("--anchor", metavar="COL", help="a rating of change; higher is better")
        parser.add_argument("--unchanged", type=int, metavar="N", help="its value for no change")
        parser.add_argument(
            "--anchor-reliability", type=float, default=0.5, metavar="R", help="assumed; 0 to 1"
        )
        parser.add_argument("--factors", type=int, metavar="N", help="how many to extract")
        parser.add_argument("--rotation", choices=get_args(Rotation), default="oblimin")
        parser.add_argument("--estimator", choices=get_args(Estimator), default="cml")
        parser.add_argument("--seed", type=int, default=0, help="of every simulation")
        parser.add_argument("--json", action="store_true", help="in place of tables")
        parser.add_argument("--html", type=Path, metavar="FILE", help="also write the full report")
        parser.add_argument(
            "--criteria", choices=get_args(Criteria), default="nfi", help="of the verdicts"
        )
        add_file_options(parser)

    def handle(self, *, file: str, **options: Any) -> None:
        # Here, so that --help and a typing slip do not wait for NumPy and SciPy.
        from apps.validation import analysis, dataset, printing, results
        from apps.validation.report import rendering

        html = options["html"]
        factors = options["factors"]
        if html and (options["seed"] < 0 or (factors is not None and factors < 1)):
            raise Refused("--seed must be 0 or more, and --factors 1 or more.")
        if not 0 < options["anchor_reliability"] <= 1:
            raise Refused("--anchor-reliability must be above 0, and at most 1.")
        chosen_bands = bands.parse(options["bands"])
        if html and html.exists() and Path(file).exists() and html.samefile(file):
            raise Refused("--html names the file of answers, which would be lost. Choose another.")
        table = read_file(file, **reading_options(options))
        for warning in table.warnings:
            self.warn(f"Warning: {warning}")
        read = partial(
            dataset.read_dataset,
            table,
            options["items"],
            id_column=options["id"],
            time_column=options["time"],
            times=options["times"],
            missing_codes=options["missing"],
        )
        banded = [name for name in chosen_bands if table.find(name) is not None]
        found = analysis.analyse(
            read(group_columns=[*options["group"], *banded]),
            **{name: options[name] for name in _PASSED_ON},
            bands=chosen_bands,
            design=Design(options["reverse"], options["scale"], options["unchanged"]),
            anchor=read(group_columns=[options["anchor"]]) if options["anchor"] else None,
            title="Spreadsheet" if file == "-" else Path(file).name,
            notes=table.warnings,
        )
        if html:
            page = rendering.as_html(found.report())
            with private_output(html) as stream:
                stream.write(page.encode())
        plain = results.as_plain(found)
        plain["warnings"][:0] = [
            analysis.Notice("data", "file", warning)._asdict() for warning in table.warnings
        ]
        if options["json"]:
            self.stdout.write(json.dumps(plain, indent=2, ensure_ascii=False, allow_nan=False))
        else:
            self.stdout.write(printing.as_text(plain))
        self.stdout.flush()  # so that on a terminal the warnings come last, where they are seen
        for notice in found.notices:
            self.warn(f"Warning ({notice.section}): {notice.message}")
