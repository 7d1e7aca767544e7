"""What is pinned of commit 8faef8b: working time, new variants, backtests and given plans."""

import os
import shutil
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from survey import QUICK, RELEASED, ask, write_folder

import modfolio

FOLDER = RELEASED.with_name("released-8faef8b")
LAST_OF_FORMAT_2 = "54b93c6"
"""8faef8b writes events of format 3 alone, so this commit begins its database."""


def _day(number):
    return date(2027, 3, 1) + timedelta(number)


def _orders():
    """Six weeks of working days. Every ninth order is a new variant."""
    known = ["base,", "city,", "été,", "base,", "sport,", "tour,", "city,", "open,"]
    new = [",abs+radio+tow", ",abs+roof+tow", ",radio+roof", ",roof+tow"]
    days = [_day(number) for number in range(42) if number % 7 < 5]
    times = [f"{day} {hour}:15" for day in days for hour in ("09", "11", "14")]
    return "time,product,functions\n" + "".join(
        f"{time},{new[n // 9 % 4] if n % 9 == 8 else known[n % 8]}\n"
        for n, time in enumerate(times)
    )


SHIFTS = {
    "scenario.toml": """name = "shifts"
horizon = "6 w"
deadline = 3.5
service_level = 0.9
start = 2027-03-01
deadline_clock = "working"
[demand]
pattern = "history"
new_variants = 0.1
[plant]
hours = "Mon-Fri 06:00-22:00; Sat 8-12"
station_cost = 40
station_hourly_cost = 0.1
[catalogue]
fixed_cost = 30
unit_cost = 0.5
[files]
time_zone = "Europe/Paris"
""",
    "products.csv": "product,functions,demand\nbase,abs,22\ncity,abs+radio,22\n"
    "été,abs+radio+roof,12\nsport,abs+tow,12\ntour,abs+radio+roof+tow,11\nopen,abs+roof,11\n",
    "functions.csv": "function,unit_cost,load\nabs,4,1\nradio,4,1\nroof,4,1\ntow,6,2\n",
    "sites.csv": "site,capacity,rate,shipping_time,shipping_cv,cost_factor,hours,departures\n"
    'far,,1,30,0.2,1,"Mon-Fri 8-12,13-17",Tue 08:00; Fri 16:00\n'
    "St. Louis,400,,4,0.1,1.6,Mon-Thu 22:00-06:00,\n",
    "closures.csv": "site,from,to\nfar,2027-03-15,2027-03-17\n,2027-03-27,2027-03-28\n",
    "orders.csv": _orders(),
}
WEEKLY = {
    "scenario.toml": 'name = "weekly"\nhorizon = "8 w"\ndeadline = 3\n'
    '[demand]\npattern = "history"\n[catalogue]\nfixed_cost = 30\n',
    "products.csv": "product,functions,demand\nbase,abs,44\ncity,abs+radio,44\n",
    "functions.csv": "function,unit_cost,load\nabs,4,1\nradio,4,1\n",
    "sites.csv": "site,capacity,shipping_time,shipping_cv\nfar,300,20,0.2\n",
    "orders.csv": "time,product,quantity\n"
    + "".join(
        f"{_day(7 * week)},{product},{4 + week % 4}\n"
        for week in range(8)
        for product in ("base", "city")
    ),
}
"""Totals by week, which formats 2 and 3 place differently in time."""
OUR_PLAN = {
    "modules.csv": "module,functions\nA,abs\nAR,abs+radio\nR,roof\nT,tow\nRT,radio+tow\n",
    "stock.csv": "module,base_stock,batch\nA,12,2\n",
    "plant.csv": "stations\n2\n",
}
EXPORT = "order,date,qty,abs,radio,roof\n" + "".join(
    f"{n},{_day(42 + n)} 10:00,{1 + n % 2},{int(n % 5 > 0)},{n % 2},{int(n % 3 == 0)}\n"
    for n in range(1, 17)
)
STEADY = [
    "demand.pattern=steady",
    "demand.hours=Mon-Fri 8-18",
    "service_risk=0.2",
    *(
        f"disruptions.{number}.{change}"
        for number in range(1, 8)
        for change in ("kind=outage", "target=far", f"start={number}", "duration=0")
    ),
]
"""Seven outages of no length: so many stored warnings of one kind must not fold."""
SWEEP = f"sweep shifts@1 --from p4 --vary max_new=0,1 {QUICK} --replications 2"
SCENARIOS = ["shifts", "shifts.xlsx", "steady", "weekly", "cars"]
CHANGED = {"shifts --set sites.far.rate=0.5 --set closures.1.to=": "shifts@2"}
SIMULATED = {3: "p1 --replications 2 --history", 9: "p4 --replications 2"}
EXPORTED = ["p4", "s9", "w1"]

READING = [
    *(f"check {path}" for path in SCENARIOS),
    *(f"show p{number}" for number in range(1, 6)),
    *(f"show s{number}" for number in range(1, 13)),
    "show w1",
    *(f"replay s{number} --jobs 1" for number in (1, 2, 3, 4, 8, 9, 10, 11, 12)),
    "replay s9 --at 2027-03-16",
    "explain s9",
    "explain s10 --order 7",
    "explain s8 --order 9",
    "compare p3 p4",
    "compare s9 s11",
    "compare w1",
    "diff shifts@1 shifts@2",
    "diff shifts steady",
    "log",
]

COMPUTING = [
    "evaluate shifts ours",
    f"solve shifts {QUICK} --from p4 --max-new 1",
    "simulate p4 --orders export.csv --replications 2 --jobs 1",
    "simulate p4 --then-history --replications 2 --jobs 1",
    f"backtest shifts {QUICK} --time-limit 0.05",
    f"sweep shifts --from p4 --vary max_new=2 {QUICK} --replications 2",
    "init made --from-orders export.csv",
]

ATTRIBUTES = {
    "scenario": "name version label products sites",
    "scenario.settings": "service_risk start deadline_clock demand.pattern demand.hours "
    "demand.dates demand.new_variants plant.hours plant.station_hourly_cost files.time_zone",
    "portfolio": "id method status cost costs modules bills sourcing warnings policy.stations "
    "policy.stock",
    "simulation": "id plan_cost costs on_time bad_horizons verdict warnings new_variants.share "
    "new_variants.too_slow new_variants.unbuildable products variants missing_modules modules "
    "sites stations lead_times causes",
    "sweep": "id scenario.label table",
    "comparison": "table",
    "difference": "costs modules_added modules_dropped bills_changed sourcing_changed inputs "
    "on_time",
    "explanation": "causes",
}


def stored_values():
    scenario, simulation = modfolio.load("shifts@1"), modfolio.fetch("s9")
    comparison = modfolio.compare(simulation, modfolio.fetch("s11"))
    return {
        "scenario": scenario,
        "scenario.settings": scenario.settings,
        "portfolio": modfolio.fetch("p4"),
        "simulation": simulation,
        "sweep": modfolio.fetch("w1"),
        "comparison": comparison,
        "difference": comparison.differences[0],
        "explanation": modfolio.explain(simulation),
    }


def write_files():
    write_folder("typed", SHIFTS)
    write_folder("weekly", WEEKLY)
    write_folder("ours", OUR_PLAN)
    Path("export.csv").write_text(EXPORT)
    ask("export typed shifts")
    ask("export shifts shifts.xlsx")
    ask(["export", "shifts", "steady", *(f"--set={change}" for change in STEADY)])
    settings = Path("steady/scenario.toml")
    settings.write_text(settings.read_text().replace('"shifts"', '"steady"'))
    ask("init cars --from-orders export.csv")
    shutil.rmtree("typed")


def _run_at(commit, *lines):
    """Runs commands with the code of an earlier commit of this repository."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=RELEASED.parents[2])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for line in lines:
            subprocess.run(
                [sys.executable, "-m", "modfolio", *line.split()],
                env=os.environ | {"PYTHONPATH": f"{folder}/.typing"},
                check=True,
            )


def fill_database():
    few = "--replications 2 --jobs 1"
    _run_at(
        LAST_OF_FORMAT_2,
        f"solve weekly {QUICK}",  # p1
        f"simulate p1 {few} --history",  # s1
        f"simulate p1 {few} --keep-events none",  # s2
    )
    ask(f"simulate p1 {few} --history")  # s3
    ask(f"simulate p1 {few} --keep-events none")  # s4
    ask("save shifts")
    ask(f"save {next(iter(CHANGED))}")
    ask(f"backtest shifts {QUICK} --time-limit 0.05")  # p2, p3, s5 to s8
    ask("evaluate shifts ours")  # p4
    ask(f"simulate p4 {few}")  # s9
    ask(f"simulate p4 {few} --orders export.csv")  # s10
    ask(f"simulate p4 {few} --scenario shifts@2 --keep-events none")  # s11
    ask(f"solve steady {QUICK}")  # p5
    ask(f"simulate p5 {few} --keep-events none")  # s12
    ask(SWEEP)
    ask("save cars")
