"""A notice: an alarm as it stood when someone was to be told of it. It waits in the outbox as JSON."""

import msgspec

from monitor.engine.alarms import Alarm


class Notice(msgspec.Struct, frozen=True, omit_defaults=True):
    """Those that store format 1 left waiting end at `event`.

    For Alertmanager, one severity `fires`, and one that fired before it `resolves`. Either may be empty.
    """

    site: str
    asset: str
    rule: str
    severity: str
    state: str
    active: bool
    acknowledged: bool
    time: str
    shelved_until: str | None
    message: str
    event: str
    statement: str = ""
    fires: str = ""
    resolves: str = ""


def notice_of(alarm: Alarm, event: str, *, preface: str = "", fires: str = "", resolves: str = "") -> Notice:
    texts = {"message": preface + alarm.words.text, "statement": alarm.words.statement}
    return msgspec.convert(alarm.as_json() | texts | {"event": event, "fires": fires, "resolves": resolves}, Notice)


encode_notice = msgspec.json.Encoder().encode
decode_notice = msgspec.json.Decoder(Notice).decode
