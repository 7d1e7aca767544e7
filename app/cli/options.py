"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A folder, a workbook, or a stored name or name@3.")
]
SimulationArgument = Annotated[str, Argument(metavar="SIMULATION_ID", help="Such as s1.")]
Db = Annotated[
    str | None,
    Option(
        "--db", metavar="PATH|URL", help="The database. [default: MODFOLIO_DB, else modfolio.db]"
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting or a cell, as a derived version. Repeatable.",
    ),
]
Method = Annotated[str, Option(metavar="taboo|paper|exact", help="How to solve.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="[default: suits the family's size]")
]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Stop after so many, with the same answer on every run.")
]
Seed = Annotated[int, Option(metavar="N", help="Of all that is random.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Cores to use. [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Keep = Annotated[
    list[str] | None, Option(metavar="MODULE", help="Stays chosen and paid for. Repeatable.")
]
Ban = Annotated[list[str] | None, Option(metavar="MODULE", help="Is never chosen. Repeatable.")]
From = Annotated[
    str | None, Option("--from", metavar="PORTFOLIO_ID", help="Start from this portfolio.")
]
MaxNew = Annotated[
    int | None, Option(metavar="N", help="At most so many modules that the --from plan lacks.")
]
Survive = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="The plan must hold under this change too. Repeatable."),
]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show all the figures and warnings.")]
Bound = Annotated[bool, Option("--bound", help="Add a true lower bound on the cost.")]
Replications = Annotated[
    int | None, Option(metavar="N", help="[default: as many as the verdicts need]")
]
KeepEvents = Annotated[
    str, Option(metavar="all|first|none", help="The replications whose events are stored.")
]
Require = Annotated[bool, Option("--require", help="Exit with 4 unless both verdicts are 'holds'.")]
Replication = Annotated[int, Option(metavar="N", help="The replication to look into, from 1.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is at PATH.")]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file does not show it.")
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="If the dates do not show it.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The code page of a file that is not Unicode.")
]
TimeZone = Annotated[
    str | None, Option(metavar="NAME", help="The clock for times that carry a zone: Europe/Paris.")
]
AsIs = Annotated[
    list[str] | None,
    Option(
        metavar="rows|dates|case", help="Take these as they stand, however they look. Repeatable."
    ),
]
Options = Annotated[
    list[str] | None,
    Option(
        "--options",
        metavar="PATTERN",
        help="A glob for option columns; '!NAME' bars one. Repeatable.",
    ),
]
Time = Annotated[
    str | None, Option(metavar="COLUMN", help="The order's date or time; '' for none.")
]
Quantity = Annotated[
    str | None, Option(metavar="COLUMN", help="How many a row stands for; '' for none.")
]
Order = Annotated[str | None, Option(metavar="COLUMN", help="The order's number; '' for none.")]
Status = Annotated[
    str | None, Option(metavar="COLUMN", help="Tells of cancelled orders; '' for none.")
]
Layout = Annotated[
    str | None, Option(metavar="order|item|option|attribute", help="What a row stands for.")
]
ReadAs = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=FORM", help="flag, attribute, name, list or list:SEPARATOR. Repeatable."
    ),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet that holds the orders.")]
HeaderRow = Annotated[int | None, Option(metavar="N", help="The header's row; 0 for none.")]
