"""A policy, and the record of a solve, as JSON."""

import json
from collections.abc import Iterable

from modfolio.core.messages import decode_text, encode_text
from modfolio.core.model.policy import Policy, Stock
from modfolio.core.model.portfolio import Asked, SolveRecord, TracePoint


def encode_policy(policy: Policy) -> str:
    stock = {
        module: {"base_stock": levels.base_stock, "batch": levels.batch}
        for module, levels in policy.stock.items()
    }
    return json.dumps(
        {
            "stations": policy.stations,
            "stock": stock,
            "margin": policy.margin,
            "shortfall": policy.shortfall,
        }
    )


def decode_policy(text: str) -> Policy:
    stored = json.loads(text)
    stock = {name: Stock(row["base_stock"], row["batch"]) for name, row in stored["stock"].items()}
    return Policy(stored["stations"], stock, stored["margin"], stored["shortfall"])


def encode_record(record: SolveRecord) -> str:
    """The trace has a table of its own."""
    return json.dumps(
        {
            "seed": record.seed,
            "jobs": record.jobs,
            "time_limit": record.time_limit,
            "iterations": record.iterations,
            "keep": record.keep,
            "ban": record.ban,
            "start": record.start,
            "max_new": record.max_new,
            "interrupted": record.interrupted,
            "notes": list(map(encode_text, record.notes)),
            "asked": record.asked,
        }
    )


def decode_record(text: str, trace: Iterable[TracePoint]) -> SolveRecord:
    stored = json.loads(text)
    return SolveRecord(
        seed=stored["seed"],
        jobs=stored["jobs"],
        time_limit=stored["time_limit"],
        iterations=stored["iterations"],
        keep=tuple(stored["keep"]),
        ban=tuple(stored["ban"]),
        start=stored["start"],
        max_new=stored.get("max_new"),
        interrupted=stored["interrupted"],
        notes=tuple(map(decode_text, stored["notes"])),
        asked=Asked(*stored["asked"]) if stored.get("asked") else None,
        trace=tuple(trace),
    )
