"""The screens that answer a question: a state, a story, a comparison, the log."""

from collections.abc import Mapping, Sequence
from typing import Any

from modfolio.cli.screens import Lines, labelled
from modfolio.cli.terminal import table
from modfolio.core.text import amount, listing, percent
from modfolio.reporting import wording
from modfolio.sim.simulation import Simulation

Document = Mapping[str, Any]


def cell(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def state(simulation: Simulation, own: Document) -> Lines:
    unit = simulation.scenario.settings.time_unit
    when = f"at {unit} {amount(own['time'])}"
    yield f"Simulation s{simulation.id}, replication {own['replication']}, {when}"
    yield from labelled(
        "Orders",
        f"{own['orders_placed']:,} placed: {own['waiting_for_modules']:,} wait for modules, "
        f"{own['station_queue']:,} for a station, {own['in_assembly']:,} are in assembly and "
        f"{own['orders_finished']:,} are finished",
    )
    for header, rows in (
        (("Module", "Stock", "Backorders", "In transit"), own["modules"]),
        (("Site", "Batches queued", "In production", "Outage"), own["sites"]),
    ):
        yield ""
        yield from table(
            header, ([name, *(_figure(v) for v in row.values())] for name, row in rows.items())
        )


def _figure(value: int | bool) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else f"{value:,}"


def _time(value: float | None) -> str:
    return "-" if value is None else amount(round(value, 6))


def story(simulation: Simulation, own: Document) -> Lines:
    unit = simulation.scenario.settings.time_unit
    warm_up = "" if own["measured"] else ", in the warm-up and so not measured"
    when = f"at {unit} {_time(own['placed'])}{warm_up}"
    yield f"Order {own['order']} for {own['product']} was placed {when}."
    if own["lead_time"] is None:
        yield "It never finished, and so is late."
    else:
        yield (
            f"It took {_time(own['lead_time'])} {unit}s against a deadline of "
            f"{_time(own['deadline'])}: {'on time' if own['on_time'] else 'late'}."
        )
    yield ""
    yield from labelled("From stock", ", ".join(own["from_stock"]))
    for wait in own["waited_for"]:
        if wait["waited"] is None:
            why = (
                f"'{wait['site']}' never finished its batch"
                if wait["site"]
                else "no batch was ordered for it"
            )
            yield from labelled("Waited", f"for {wait['module']} for ever: {why}")
        else:
            stages = (
                f"{_time(wait[s])} {words}"
                for s, words in list(wording.STAGES.items())[:4]
                if wait[s] or s != "batching"
            )
            yield from labelled(
                "Waited",
                f"{_time(wait['waited'])} for {wait['module']} from {wait['site']}: "
                + ", ".join(stages),
            )
    if own["lead_time"] is not None:
        yield from labelled(
            "Station",
            f"{_time(own['station_queue'])} in the queue, "
            f"then {_time(own['assembly'])} in assembly",
        )


def causes(simulation: Simulation, ranking: Document) -> Lines:
    late = sum(row["late_orders"] for row in ranking["causes"])
    unit = simulation.scenario.settings.time_unit
    yield f"Simulation s{simulation.id}: {late:,} of {simulation.orders:,} orders were late."
    if not late:
        return
    yield f"Each is put down to its longest wait. The waits are means, in {unit}s."
    yield ""
    stages = ("batching", "site_queue", "production", "transit", "station_queue")
    rows = [
        (
            wording.cause_label(row),
            f"{row['late_orders']:,}",
            percent(row["share"]),
            *(f"{row[s]:,.2f}" for s in stages),
        )
        for row in ranking["causes"]
    ]
    yield from table(
        ("Cause", "Late", "Share", "Batching", "Site queue", "Production", "Transit", "Station"),
        rows,
        20,
    )
    if latest := ranking["latest_orders"]:
        yield ""
        numbers = ", ".join(map(str, latest))
        yield f"The latest orders of replication {ranking['replication']}, for --order: {numbers}"


def differences(
    changes: Sequence[Document], old: str, new: str, most: int | None = None
) -> list[str]:
    rows = [
        (c["key"], *("-" if c[side] is None else cell(c[side]) for side in ("old", "new")))
        for c in changes
    ]
    return table(("Key", old, new), rows, most)


def comparison(own: Document) -> Lines:
    results = own["results"]
    if not results:
        yield "No point of the sweep is done, so there is nothing to compare."
        return
    parts = [part for part in wording.PARTS if any(part in result["costs"] for result in results)]
    rows = [("Scenario", *(result["scenario"] for result in results))]
    rows += [
        (wording.PARTS[p], *(wording.money(r["costs"].get(p)) for r in results)) for p in parts
    ]
    rows += [
        (name, *(wording.money(r.get(key)) for r in results))
        for name, key in (("Portfolio cost", "cost"), ("Plan cost", "plan_cost"))
        if any(key in r for r in results)
    ]
    rows.append(("Modules", *(str(result["modules"]) for result in results)))
    if any("verdict" in result for result in results):
        rows.append(
            ("On time", *(wording.share(r["on_time"]) if "on_time" in r else "-" for r in results))
        )
        rows += [
            (n.capitalize() + " verdict", *(r.get("verdict", {}).get(n, "-") for r in results))
            for n in ("deadline", "capacity")
        ]
    grid = [("", *(result["id"] for result in results)), *rows]
    header, *body = zip(*grid, strict=True) if len(results) > 4 else grid
    yield from table(header, body)
    for difference in own["differences"]:
        yield ""
        yield from _difference(difference)


def _difference(own: Document) -> Lines:
    yield f"From {own['from']} to {own['to']}"
    yield from labelled("Cost", wording.signed(sum(own["costs"].values())))
    if "on_time" in own:
        yield from labelled("On time", wording.share_difference(own["on_time"]))
    yield from labelled("Added", listing(own["modules_added"], 10))
    yield from labelled("Dropped", listing(own["modules_dropped"], 10))
    bills = [change["product"] for change in own["bills_changed"]]
    yield from labelled("Bills", f"changed for {listing(bills, 10)}" if bills else "the same")
    lines = [
        f"{c['module']} at {c['site']} {amount(c['old'])} to {amount(c['new'])}"
        for c in own["sourcing_changed"]
    ]
    yield from labelled("Sourcing", listing(lines, 4) or "the same")
    inputs = [
        f"{c['key']} {cell(c['old']) or '-'} to {cell(c['new']) or '-'}" for c in own["inputs"]
    ]
    yield from labelled("Inputs", listing(inputs, 10) or "the same")


def log(stored: Mapping[str, Sequence[Document]]) -> Lines:
    if not stored["versions"]:
        yield "Nothing is stored yet. 'modfolio run SCENARIO' makes a start."
        return
    yield from table(
        ("Version", "Head", "Parent", "Stored", "Message"),
        (
            (v["scenario"], "head" * v["head"], v["parent"] or "", v["created_at"], v["message"])
            for v in stored["versions"]
        ),
    )
    # A move that only names a new version's message would repeat the table above.
    messages = {(v["scenario"], v["message"]) for v in stored["versions"]}
    moves = []
    newest: dict[str, int] = {}
    for move in stored["head_moves"]:
        version = int(move["scenario"].rpartition("@")[2])
        if version <= newest.get(move["name"], 0) or (
            move["message"] and (move["scenario"], move["message"]) not in messages
        ):
            moves.append((move["scenario"], move["created_at"], move["message"] or ""))
        newest[move["name"]] = max(version, newest.get(move["name"], 0))
    portfolios = [
        (
            f"p{p['portfolio_id']}",
            p["scenario"],
            "hardened" if p["hardened"] else p["method"],
            p["status"],
            amount(p["cost"]),
            str(p["modules"]),
            p["created_at"],
        )
        for p in stored["portfolios"]
    ]
    simulations = [
        (
            f"s{s['simulation_id']}",
            f"p{s['portfolio_id']}",
            s["scenario"],
            wording.share(
                {"mean": s["on_time"], "low": s["on_time_low"], "high": s["on_time_high"]}
            ),
            amount(s["plan_cost"]),
            s["deadline_verdict"],
            s["capacity_verdict"],
        )
        for s in stored["simulations"]
    ]
    sweeps = [
        (f"w{w['sweep_id']}", w["scenario"], str(w["points"]), w["created_at"])
        for w in stored["sweeps"]
    ]
    for header, rows in (
        (("Head moved to", "At", "Message"), moves),
        (("Portfolio", "Scenario", "Method", "Status", "Cost", "Modules", "Stored"), portfolios),
        (
            ("Simulation", "Of", "Scenario", "On time", "Plan cost", "Deadline", "Capacity"),
            simulations,
        ),
        (("Sweep", "Scenario", "Points", "Stored"), sweeps),
    ):
        yield from ["", *table(header, rows)] if rows else ()
