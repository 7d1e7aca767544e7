"""An order history, as one compressed blob."""

import io
import json

import numpy as np

from modfolio.core.model.history import History


def pack_orders(history: History) -> bytes:
    packed = io.BytesIO()
    described = np.frombuffer(json.dumps([history.dated, history.names]).encode(), np.uint8)
    np.savez_compressed(
        packed, described=described, time=history.time, whole_day=history.whole_day,
        product=history.product, quantity=history.quantity,
    )  # fmt: skip
    return packed.getvalue()


def unpack_orders(packed: bytes) -> History:
    with np.load(io.BytesIO(packed)) as arrays:
        dated, names = json.loads(arrays["described"].tobytes())
        return History(
            dated,
            arrays["time"],
            arrays["whole_day"],
            tuple(names),
            arrays["product"],
            arrays["quantity"],
        )
