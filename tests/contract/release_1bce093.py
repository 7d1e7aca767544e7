"""What is pinned of commit 1bce093: plans for steady demand, round the clock."""

import shutil
from pathlib import Path

from survey import QUICK, RELEASED, ask, write_folder

import modfolio

FOLDER = RELEASED

SHOP = {
    "scenario.toml": 'name = "shop"\nhorizon = 200\ndeadline = 3\n[plant]\nstation_cost = 40\n'
    "[catalogue]\nfixed_cost = 30\nunit_cost = 0.5\n",
    "products.csv": "product,functions,demand\nbase,abs,50\ncity,abs+radio,30\n"
    "été,abs+radio+roof,20\n",
    "functions.csv": "function,unit_cost,load\nabs,4,1\nradio,4,1\nroof,4,1\n",
    "sites.csv": "site,capacity,shipping_time,shipping_cv,production_cv,fixed_cost,cost_factor\n"
    "far,120,20,0.2,0.5,10,1\nSt. Louis,200,4,0.1,0.5,10,1.6\n",
    "orders.csv": "time,product,quantity\n"
    + "".join(
        f"2027-03-0{day}{' 09:30' * (day % 2)},{product},{1 + day % 3}\n"
        for day in range(1, 9)
        for product in ("base", "city", "été")
    ),
}
ROUGH = (
    "stock.abs.batch=7 stock.abs.base_stock=9 demand.forecast_error=0.1 demand.mix_error=0.2 "
    "plant.assembly_cv=0.3 demand.arrival_cv=1.5 products.city.deadline=2.5 "
    "disruptions.1.kind=delay disruptions.1.target=far disruptions.1.start=10 "
    "disruptions.1.duration=30 disruptions.1.factor=2 "
    "disruptions.2.kind=outage disruptions.2.target=far disruptions.2.start=50 "
    "disruptions.2.duration=25 "
    "disruptions.3.kind=surge disruptions.3.start=90 disruptions.3.duration=20 "
    "disruptions.3.factor=3"
)
EXPORT = "order,date,qty,abs,roof\n1,2027-03-04,2,1,0\n2,2027-03-05,1,1,1\n3,2027-03-08,1,0,1\n"
SWEEP = f"sweep shop@1 --vary deadline=2,0.5,-1 {QUICK} --replications 2"
SCENARIOS = ["shop", "shop.xlsx", "listed", "rough", "cars"]
CHANGED = {"shop --set demand.scale=1.3": "shop@2"}
SIMULATED = {2: "p2 --replications 2", 3: "p2 --replications 2 --history"}
EXPORTED = ["p2", "s5", "w1"]

READING = [
    *(f"check {path}" for path in ("shop", "shop.xlsx", "listed", "rough", "cars")),
    *(f"check shop@{number}" for number in (1, 2, 3, 4)),
    *(f"show {reference}" for reference in ("p1", "p2", "p3", "s1", "s2", "s3", "s4", "s5", "w1")),
    *(f"replay s{number} --jobs 1" for number in (1, 2, 3, 4, 5)),
    "replay s2 --at 100",
    "replay s3 --at 2027-03-05",
    "replay s5 --at 150 --replication 2",
    "explain s2",
    "explain s4 --replication 2",
    "explain s5 --order 60",
    "explain s5 --order 95 --replication 2",
    "compare p1 p2",
    "compare s1 s2 s4",
    "compare w1",
    "diff shop@1 shop@2",
    "diff shop rough",
    "log",
    "log rough",
]

COMPUTING = [
    f"solve listed {QUICK} --bound --keep M1",
    "simulate p2 --replications 2 --jobs 1",
    "simulate p2 --history --replications 2 --jobs 1",
    f"harden shop {QUICK} --time-limit 2",
    f"run shop {QUICK} --time-limit 0.5",
    f"sweep shop --vary deadline=2,0.5 {QUICK} --replications 2",
    "report s2",
    "init made --from-orders export.csv",
    "generate family --functions 3 --products 3",
    "save shop --set deadline=7",
    "export shop@1 again",
]

ATTRIBUTES = {
    "scenario": "name version label settings products sites",
    "scenario.settings": "time_unit horizon deadline service_level product_floor capacity_risk "
    "demand.scale demand.arrival_cv demand.forecast_error demand.mix_error plant.stations "
    "plant.assembly_cv plant.station_cost plant.holding_rate simulation.replications "
    "simulation.warm_up simulation.length catalogue.fixed_cost catalogue.unit_cost "
    "catalogue.assembly_time catalogue.max_functions starting_values",
    "portfolio": "id scenario.label method status cost costs costs.total bound gap seconds modules "
    "bills sourcing policy.stations policy.stock",
    "simulation": "id portfolio.id scenario.label seed replications orders policy.stations "
    "policy.stock plan_cost costs on_time verdict verdict.holds warnings products modules sites "
    "stations lead_times causes",
    "sweep": "id scenario.label table",
    "point": "set status cause simulation.id",
}


def stored_values():
    scenario, sweep = modfolio.load("shop@1"), modfolio.fetch("w1")
    return {
        "scenario": scenario,
        "scenario.settings": scenario.settings,
        "portfolio": modfolio.fetch("p2"),
        "simulation": modfolio.fetch("s5"),
        "sweep": sweep,
        "point": sweep.points[0],
    }


def write_files():
    write_folder("typed", SHOP)
    Path("export.csv").write_text(EXPORT)
    ask("export typed shop")
    ask("export shop shop.xlsx")
    ask("export shop rough " + " ".join(f"--set {change}" for change in ROUGH.split()))
    settings = Path("rough/scenario.toml")
    settings.write_text(settings.read_text().replace('"shop"', '"rough"'))
    ask("generate listed --functions 3 --products 4")
    ask("init cars --from-orders export.csv")
    shutil.rmtree("typed")


def fill_database():
    ask(["save", "shop", "-m", "The first figures"])
    ask(f"harden shop {QUICK} --time-limit 0.05")  # p1 and s1, p2 and s2
    ask("simulate p2 --history --replications 2 --jobs 1")  # s3
    ask("simulate p2 --set demand.scale=1.3 --replications 3 --jobs 1 --keep-events none")  # s4
    ask(f"solve rough {QUICK} --keep abs --ban roof --bound")  # p3
    ask("simulate p3 --replications 2 --seed 5 --jobs 1")  # s5
    ask(SWEEP)
    ask(["save", "shop@2", "-m", "A busier year"])
    for path in ("listed", "cars"):
        ask(f"save {path}")
