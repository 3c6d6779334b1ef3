"""InfluxDB 1.x, 2.x and 3.x, through influxdb-client.

Its write API knows only the 2.x route, so the route is called directly. Points with the same series and time merge,
which makes it safe to send the same line twice.
"""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from isal import isal_zlib
from urllib3.exceptions import HTTPError

from monitor.engine.readings import Reject
from monitor.engine.times import iso
from monitor.errors import RetryableError
from monitor.ledger.line_protocol import Erasure, stamp
from monitor.settings import InfluxSettings, without_credentials
from monitor.store.outbox import Letter

_TIMEOUT_MS = 30_000
_BAD_LINES = (400, 413, 422)
# From 1.12, other refusals name the retention policy too.
_TOO_OLD = re.compile("(beyond|outside) retention policy")
_PROBE = b"monitor_probe ok=true"
_EARLIEST, _LATEST = "1678-01-01T00:00:00Z", "2262-01-01T00:00:00Z"
_HINTS = {
    401: "check the credentials",
    403: "check the credentials and their rights",
    404: "check the database, org and version",
}


def _rfc3339(time: float) -> str:
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time):%Y-%m-%dT%H:%M:%S.%fZ}"


class Influx:
    """Blocking, so the daemon calls it in a thread."""

    def __init__(self, settings: InfluxSettings) -> None:
        self._settings, self.address = settings, without_credentials(settings.url)
        password = settings.password.get_secret_value() if settings.password else ""
        token = settings.token.get_secret_value() if settings.token else None
        basic = bool(settings.username) and not token
        self._secrets = [secret for secret in (password, token) if secret]
        self._client = InfluxDBClient(
            self.address,
            token=f"{settings.username}:{password}" if basic else token,
            auth_basic=basic,
            timeout=_TIMEOUT_MS,
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
        )
        if settings.version == 1:
            self._route, self._query = "/write", [("db", settings.database)]
        else:
            self._route, self._query = "/api/v2/write", [("bucket", settings.database), ("org", settings.org or "none")]

    def deliver(self, letters: Sequence[Letter]) -> list[Reject]:
        """Returns the points that InfluxDB will never take. All others are stored."""
        rejects, run = [], list[Letter]()
        for letter in letters:
            if erasure := Erasure.decode(letter.body):
                rejects += self._write_all(run) + self._erase(erasure)
                run = []
            else:
                run.append(letter)
        return rejects + self._write_all(run)

    def _erase(self, erasure: Erasure) -> list[Reject]:
        """An InfluxDB or an account that cannot delete holds nothing up. The points that remain are named."""
        status, answer = self._delete(erasure)
        if status == 204 or "database not found" in answer:
            return []
        if status >= 500 and status != 501:
            raise RetryableError(f"{self.address} answered HTTP {status} {answer[:150]}; it will be tried again")
        self.probe()
        whose = "/".join(erasure.tags.values())
        since = "" if erasure.since is None else f" from {iso(erasure.since)} on"
        which = f"{erasure.measurement} points" if erasure.measurement else "points"
        return [Reject("influxdb", f"outdated {which} of {whose}{since} remain, as it would not delete them: {answer}")]

    def _delete(self, erasure: Erasure) -> tuple[int, str]:
        """204 if it did."""
        settings, tags = self._settings, erasure.tags
        if settings.version == 3:
            return 501, "version 3 cannot"
        if settings.version == 2:
            tags = tags | ({"_measurement": erasure.measurement} if erasure.measurement else {})
            request = {
                "start": _EARLIEST if erasure.since is None else _rfc3339(erasure.since),
                "stop": _LATEST,
                "predicate": " AND ".join(
                    f"{tag}={json.dumps(name, ensure_ascii=False)}" for tag, name in tags.items()
                ),
            }
            return self._post("/api/v2/delete", self._query, json.dumps(request).encode(), "application/json")
        tests = ["\"{}\" = '{}'".format(tag, name.replace("'", "\\'")) for tag, name in tags.items()]
        tests += [] if erasure.since is None else [f"time >= {stamp(erasure.since)}"]
        source = f'FROM "{erasure.measurement}" ' if erasure.measurement else ""
        status, answer = self._post("/query", [*self._query, ("q", f"DELETE {source}WHERE {' AND '.join(tests)}")], b"")
        return (204, "") if status == 200 and '"error"' not in answer else (status, answer)

    def _write_all(self, letters: Sequence[Letter]) -> list[Reject]:
        if not (body := b"\n".join(isal_zlib.decompress(letter.body) for letter in letters)):
            return []
        if (refusal := self._write(body)) is None:
            return []
        # A wrong setting also gives 400, and for every line. Setting all those aside would be losing them.
        self.probe()
        return self._bisect(body.split(b"\n"), refusal)

    def probe(self) -> None:
        """Write a point that is known to be good."""
        if refusal := self._write(_PROBE):
            raise RetryableError(f"{self.address} refuses even a sound point: {refusal}")

    def _bisect(self, lines: list[bytes], refusal: str) -> list[Reject]:
        if "partial write" in refusal and _TOO_OLD.search(refusal) and "conflict" not in refusal:
            return [Reject("influxdb", "it dropped points older than its retention policy; the store still has them")]
        if len(lines) == 1:
            return [Reject("influxdb", refusal, lines[0])]
        rejects = []
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            if again := self._write(b"\n".join(half)):
                rejects += self._bisect(half, again)
        return rejects

    def _write(self, body: bytes) -> str | None:
        """None if all was stored, or else what InfluxDB holds against some line."""
        status, answer = self._post(self._route, self._query, body)
        if status == 404 and self._settings.version == 1 and "database not found" in answer:
            name = self._settings.database.replace("\\", "\\\\").replace('"', '\\"')
            # With the default of a shard a week, each decade of history would be five hundred of them.
            self._post("/query", [("q", f'CREATE DATABASE "{name}" WITH SHARD DURATION 52w')], b"")
            status, answer = self._post(self._route, self._query, body)
        if status == 204:
            return None
        if status in _BAD_LINES or (status == 403 and "retention period" in answer):
            return f"HTTP {status} {answer}"
        hint = "is that URL InfluxDB's?" if 200 <= status < 400 else _HINTS.get(status, "it will be tried again")
        raise RetryableError(f"{self.address} answered HTTP {status} {answer[:150]}; {hint}")

    def _post(
        self, route: str, query: list[tuple[str, str]], body: bytes, content: str = "text/plain; charset=utf-8"
    ) -> tuple[int, str]:
        headers = {"Content-Type": content, "Accept": "application/json"}
        try:
            # The client would encode a JSON body again.
            response, status, _ = self._client.api_client.call_api(
                route,
                "POST",
                query_params=query,
                header_params=headers,
                body=json.loads(body) if "json" in content else body,
                _preload_content=False,
            )
            return int(status), response.data.decode(errors="replace")[:500]
        except ApiException as error:
            answer = " ".join(str(error.body or error.reason).split())[:500]
            for secret in self._secrets:
                answer = answer.replace(secret, "***") if len(secret) > 3 else answer
            return error.status, answer
        except (HTTPError, OSError, ValueError) as error:
            cause = (
                "it did not answer in time" if "timed out" in str(error) else error.__cause__ or type(error).__name__
            )
            raise RetryableError(f"cannot reach {self.address}: {cause}") from None
