"""One replication's tally, as compressed JSON."""

import json
import zlib

from modfolio.sim.projections.tally import Blame, LeadTimeBin, Tally

_SUMS = ("orders", "on_time", "finished", "lead_time", "taken", "backordered", "load")


def pack_tally(tally: Tally) -> bytes:
    stored = {
        "digest": tally.digest,
        "events": tally.events,
        **{name: getattr(tally, name) for name in _SUMS},
        **tally.levels,
        "series": tally.series,
        "lead_times": tally.lead_times,
        "rhythm": tally.rhythm,
        "causes": [[*blame[:3], *blame.sums] for blame in tally.causes],
    }
    return zlib.compress(json.dumps(stored).encode(), 1)


def unpack_tally(packed: bytes) -> Tally:
    stored = json.loads(zlib.decompress(packed))
    return Tally(
        digest=stored["digest"],
        events=stored["events"],
        **{name: stored[name] for name in _SUMS},
        levels={name: stored[name] for name in stored["series"]},
        series=stored["series"],
        lead_times=tuple(LeadTimeBin(*row) for row in stored["lead_times"]),
        rhythm=stored.get("rhythm", {}),
        causes=tuple(
            Blame(c, module, site, tuple(sums)) for c, module, site, *sums in stored["causes"]
        ),
    )
