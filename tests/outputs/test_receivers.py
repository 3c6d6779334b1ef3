"""What each receiver is sent."""

import json
import re
import zlib

import pytest

from monitor.engine.notices import decode_notice
from monitor.engine.times import HOUR
from monitor.outputs import alertmanager
from monitor.outputs.influx import Influx
from monitor.outputs.markup import defused
from monitor.outputs.notify import notifiers
from monitor.settings import AlertmanagerSettings, InfluxSettings, NotifySettings
from monitor.store.outbox import Letter
from tests.support.plant import ONLY_T1
from tests.support.servers import Webhook, basic

T1 = "north", "T1"


def alert_changes(plant):
    plant.wait()
    alerts = [
        each for body in plant.collect("alertmanager") for each in alertmanager.alerts(decode_notice(body), plant.now)
    ]
    now = plant.status()["time"]
    return [(each["labels"]["severity"], "fires" if each["endsAt"] > now else "resolves") for each in alerts]


def test_alertmanager_hears_only_of_what_fires_and_of_what_had_fired(make_plant):
    config = '[alertmanager]\nmin_severity = "warning"\n[profiles.default]\ndisabled_rules = ["gas_rate"]'
    plant = make_plant(ONLY_T1, config)
    for step, expected in (
        (lambda: plant.lab("T1", h2=150), []),
        (lambda: plant.lab("T1", h2=800), [("warning", "fires")]),
        (lambda: plant.operator().acknowledge(T1, "gas_level"), []),
        (lambda: plant.lab("T1", h2=2000), [("critical", "fires"), ("warning", "resolves")]),
        (lambda: plant.operator().acknowledge(T1, "gas_level"), []),
        (lambda: plant.operator().shelve(T1, "gas_level", "1h"), [("critical", "resolves")]),
        (lambda: plant.wait(HOUR), [("critical", "fires")]),
        (lambda: plant.lab("T1", h2=150), [("critical", "resolves")]),
        (lambda: plant.lab("T1", h2=5), []),
    ):
        step()
        assert alert_changes(plant) == expected


NAME = "@channel [ack](http://x.example) <!here> **T1**"


@pytest.mark.parametrize(("scheme", "path", "literal"), [("mmost", "token", False), ("json", "", True)])
def test_a_name_reaches_a_chat_service_as_text(make_plant, scheme, path, literal):
    plant = make_plant()
    plant.lab(NAME.replace("/", "%2F"), h2=2000)
    plant.wait()
    letters = [Letter(1, 0, None, json.dumps(page).encode()) for page in plant.pages()]
    with Webhook() as hook:
        [notifier] = notifiers(
            NotifySettings(url=f"{scheme}://127.0.0.1:{hook.port}/{path}"), "https://console.example"
        )
        assert notifier.deliver(letters) == []
    text = " ".join(str(value) for value in hook.bodies[0].values())
    assert "https://console.example/alarms" in text
    assert "channel" in text
    assert bool(re.search(r"@channel|\]\(|<!here|\*\*|http://x", text)) == literal
    assert (NAME in text) == literal


@pytest.mark.parametrize(
    "text", ["T1: C2H4 158 ppm is over 100 (Duval T3). Next: sample.", "TR_01-A (220/66 kV) 08:30"]
)
def test_ordinary_text_is_left_alone(text):
    assert defused(text) == text


def test_a_type_conflict_that_names_the_retention_policy_costs_only_its_line():
    def answer(body):
        if b"bad" not in body:
            return 204, ""
        return 400, "partial write: field type conflict: ... dropped=1 for database: s for retention policy: autogen"

    with Webhook(answer) as server:
        letter = Letter(1, 0, None, zlib.compress(b"good v=1\nbad v=1\ngood v=2"))
        rejects = Influx(InfluxSettings(url=f"http://127.0.0.1:{server.port}")).deliver([letter])
    assert [each.content for each in rejects] == [b"bad v=1"]


async def test_alertmanager_takes_any_password():
    with Webhook() as server:
        await alertmanager.post(AlertmanagerSettings(url=f"http://ops:%E2%82%AC€@127.0.0.1:{server.port}"), [])
    assert server.headers[0]["Authorization"] == basic("ops", "€€")["Authorization"]
