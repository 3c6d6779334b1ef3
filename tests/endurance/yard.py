"""The work beside the readings: units that are registered, alarm and get a case, and an instrument that is polled.

Each kind of work returns the request that makes it, which may be made again after a kill.
"""

from tests.support.modbus import float_words
from tests.support.plant import HEALTHY

SITE, POLLED, FIRST_RESULT = "yard", "M1", 20.0


def hold_result(instrument, hydrogen):
    instrument.set(float_words({0: hydrogen}, low_first=False))


def settings(instrument, people, alertmanager, maintenance):
    return f"""
[[notify]]
url = "json://127.0.0.1:{people.port}/"
[alertmanager]
url = "{alertmanager.url}"
[cases]
webhook = "http://127.0.0.1:{maintenance.port}/"
[[modbus]]
site = "{SITE}"
asset = "{POLLED}"
{instrument.address}
unit = {instrument.unit}
interval_seconds = 1
registers.h2 = {{ address = 0 }}
"""


class Yard:
    def __init__(self, daemon, gateway, instrument, post):
        self.daemon, self.gateway, self.instrument, self.post = daemon, gateway, instrument, post
        self.serials, self.alarmed, self.cases, self.polled = {}, [], {}, [FIRST_RESULT]

    def registered(self):
        units = self.daemon.api("/api/assets")
        return {each["asset"]: each["serial"] for each in units if each["site"] == SITE and each["asset"] != POLLED}

    def stored_cases(self):
        return self.daemon.api("/api/cases")

    def stored_polls(self):
        return [each["values"]["h2"] for each in self.daemon.api(f"/api/readings?asset={SITE}/{POLLED}")]

    def register_edit(self):
        """Adds a unit, or gives the last one another serial number."""
        is_new = not self.serials or self.serials[f"U{len(self.serials)}"].startswith("B")
        name = f"U{len(self.serials) + is_new}"
        serial = self.serials[name] = f"{'A' if is_new else 'B'}-{name}"
        path, more = ("add", {"type": "power_transformer", "commissioned": 1995}) if is_new else ("edit", {})
        body = {"site": SITE, "asset": name, "serial": serial} | more
        return unless_done(
            lambda: self.post(f"/api/assets/{path}", body), lambda: self.registered().get(name) == serial
        )

    def alarm(self):
        self.alarmed.append(name := f"A{len(self.alarmed)}")
        self.gateway.send(f"substation/{SITE}/{name}/dga", HEALTHY | {"time": 1.75e9, "source": "lab", "c2h2": 90})
        return lambda: True

    def case(self):
        """Closes the case that is open, or else opens one on the next unit in alarm."""
        if name := next((name for name, state in self.cases.items() if state == "open"), None):
            [number] = [each["id"] for each in self.stored_cases() if each["asset"] == name]
            self.cases[name], request = "closed", ("/api/cases/close", {"id": number, "finding": "not_found"})
        else:
            if len(self.alarmed) == len(self.cases):
                self.alarm()
            name = self.alarmed[len(self.cases)]
            self.daemon.until(lambda: name in [each["asset"] for each in self.daemon.api("/api/alarms")])
            self.cases[name], request = "open", ("/api/cases/open", {"site": SITE, "asset": name})
        return unless_done(
            lambda: self.post(*request),
            lambda: (name, self.cases[name]) in [(each["asset"], each["state"]) for each in self.stored_cases()],
        )

    def poll(self):
        """The instrument holds each result until it is stored, so the daemon reads it again after every restart."""
        self.await_poll()
        self.polled.append(FIRST_RESULT + len(self.polled) / 8)
        hold_result(self.instrument, self.polled[-1])
        return lambda: True

    def await_poll(self):
        self.daemon.until(lambda: self.polled[-1] in self.stored_polls())


def unless_done(request, is_done):
    """A request that a kill cut off may have been carried out, which a person would look at before making it again."""
    tries = iter([False])
    return lambda: (next(tries, True) and is_done()) or request()
