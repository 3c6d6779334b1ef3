"""Retained results on MQTT. Only the latest matters, so a result is worked out when its turn to be sent comes."""

import json
from collections.abc import Sequence

from monitor.engine.results.fields import health_json
from monitor.engine.times import iso
from monitor.intake.messages.topics import ASSET_LEAF, CELL_LEAF, result_subject
from monitor.ledger.core import Ledger
from monitor.ledger.views import View
from monitor.store.outbox import Letter


def render(ledger: Ledger, letters: Sequence[Letter], now: float) -> list[tuple[str, bytes]]:
    """Topic and payload for each. An asset or cell that is gone gets an empty payload, which deletes the message."""
    ledger.refresh()
    view, subjects = (
        View(ledger, now, exact=False),
        {letter.key: result_subject(letter.key) for letter in letters if letter.key},
    )
    with ledger.store.reading():
        rows = (ledger.store.assets.get(key) for key, leaf in subjects.values() if leaf == ASSET_LEAF)
        assets = [row.key for row in rows if row and not row.hidden]
        cells = [key for key, leaf in subjects.values() if leaf == CELL_LEAF and key in ledger.register.cells]
        results = {
            (health.asset.key, ASSET_LEAF): health_json(view.explained(health, track))
            for health, track in view.assess(assets)
        }
        results |= {((cell.site, cell.name), CELL_LEAF): cell.as_json() for cell in view.cells(cells)}
    return [
        (topic, json.dumps(results[subject] | {"time": iso(now)}).encode() if subject in results else b"")
        for topic, subject in subjects.items()
    ]
