"""The daemons on one broker tell each other their client ids and sites, on retained topics.

That shows a site with no owner or two, and two daemons that share a client id and so take each other's readings.
The fought-over connection cannot carry this, so it has one of its own.
"""

import asyncio
import itertools
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import suppress

import msgspec

from monitor.adapters.mqtt.session import Session, connect
from monitor.daemon.context import Context, pause
from monitor.daemon.delivery import until_stored
from monitor.daemon.incidents import Incidents
from monitor.errors import RetryableError, quoted
from monitor.grading.readings import Reject
from monitor.parsing.payloads.topics import READINGS_ROOT, RESULTS_ROOT, level
from monitor.services.ingest.pipeline import Delivery
from monitor.services.liveness import STANDING_BY, in_charge_since, must_stand_by
from monitor.services.register.register_file import listed_sites
from monitor.store.database import StoreUnavailableError
from monitor.telemetry import COPY, OWNERSHIP, SESSION, STRAY_READINGS, back_off
from monitor.times import MINUTE
from monitor.wording import listed

log = logging.getLogger("monitor")
_TOPICS = f"{RESULTS_ROOT}/worker"
_TICK_SECONDS, _RIVAL_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 2.0, 10.0
# Workers start, restart and hand sites over one by one, so people hear only of a fault of ownership that lasts.
_GRACE_SECONDS = MINUTE
# Without a broker there is no backlog to wait for, and silence must be reported all the same.
_FIRST_CONNECTION_SECONDS = 60.0
_STOOD_DOWN = (
    "another daemon holds our session at the broker, so this one takes no readings and sends nothing. If this one"
    " should have it, run `monitor take-over`"
)


class Worker(msgspec.Struct, frozen=True):
    """What a daemon publishes of itself. With no `sites` it takes every site. `instance` is new at each start."""

    client_id: str
    sites: tuple[str, ...]
    online: bool
    host: str
    instance: str
    in_charge_since: float
    started: float

    def owns(self, site: str) -> bool:
        return not self.sites or site in self.sites

    @property
    def precedence(self) -> tuple[float, float, str]:
        """A sort key for two daemons with one client id: the later take-over wins, and then the one that ran first."""
        return self.in_charge_since, -self.started, self.instance


def ownership_fault(sites: Iterable[str], workers: Collection[Worker]) -> str | None:
    """What is wrong with who owns the registered sites, if anything is."""
    faults: dict[str, list[str]] = {}
    for site in sorted(sites):
        owners = sorted(each.client_id for each in workers if each.owns(site) and each.online)
        stopped = sorted(each.client_id for each in workers if each.owns(site) and not each.online)
        if len(owners) > 1:
            faults.setdefault(f"workers {' and '.join(owners)} each own {{}}, so its alarms are doubled", []).append(
                site
            )
        elif stopped and not owners:
            faults.setdefault(f"worker {stopped[0]} is not running, so the readings of {{}} wait unseen", []).append(
                site
            )
        elif not owners:
            faults.setdefault("no worker owns {}, so the broker drops its readings", []).append(site)
    return "; ".join(words.replace("{}", listed(names)) for words, names in faults.items()) or None


class Presence:
    """Announces this daemon to the others on its broker, and listens to theirs.

    `outranked` is set when another daemon has the better right to our session.
    """

    def __init__(self, context: Context, incidents: Incidents) -> None:
        self._context, self._incidents, workspace = context, incidents, context.workspace
        self._me = Worker(
            context.client_id,
            workspace.settings.sites,
            True,
            socket.gethostname(),
            secrets.token_hex(8),
            in_charge_since(workspace.store),
            context.clock.now(),
        )
        self._topic = f"{_TOPICS}/{level(context.client_id)}" if self._me.sites else _TOPICS
        self._others: dict[str, Worker] = {}
        self._rivals: set[str] = set()
        self._session: Session | None = None
        self._must_yield = False
        self._ownership: str | None = None
        self._ownership_since, self._ownership_told, self._is_watching = context.clock.steady(), False, False
        self._may_have_rival = False
        self._answered, self.outranked = asyncio.Event(), asyncio.Event()

    async def wait_for_rivals(self) -> None:
        """Before taking the session: give a daemon that may be holding it a moment to say so."""
        await pause(_RIVAL_SECONDS, unless=self._answered)

    async def run(self) -> None:
        mqtt, waits = self._context.mqtt, back_off(_LONGEST_WAIT_SECONDS)
        for address in itertools.cycle(mqtt.addresses):
            try:
                async with connect(mqtt, address, will=self._announcement(online=False)) as session:
                    await self._serve(session)
            except RetryableError as error:
                log.debug("announcing this worker failed: %s", error)  # the listener reports a broker that is away
            self._session = None
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await asyncio.sleep(next(waits))

    async def say_goodbye(self) -> None:
        if session := self._session:
            self._session = None
            with suppress(RetryableError, TimeoutError):
                await asyncio.wait_for(session.publish([self._announcement(online=False)], retain=True), 0.5)

    def _announcement(self, *, online: bool) -> tuple[str, bytes]:
        return self._topic, msgspec.json.encode(msgspec.structs.replace(self._me, online=online))

    async def _serve(self, session: Session) -> None:
        await session.subscribe([f"{_TOPICS}/#"], [])
        await session.publish([self._announcement(online=True)], retain=True)
        self._session, self._is_watching, checked = session, False, self._context.clock.steady()
        while True:
            if self._context.clock.steady() - checked >= _TICK_SECONDS:
                checked = self._context.clock.steady()
                self.check_ownership()
                await self._watch_for_strays(session)
            try:
                async with asyncio.timeout(_TICK_SECONDS):
                    deliveries = await session.receive()
            except TimeoutError:
                continue
            session.acknowledge(deliveries)
            announcements = [each for each in deliveries if each.topic.startswith(_TOPICS)]
            self._keep_strays([each for each in deliveries if not each.topic.startswith(_TOPICS)])
            if [each for each in announcements if self._hear(each)] and self._session:
                await session.publish([self._announcement(online=True)], retain=True)
            if self._must_yield:
                self.outranked.set()
                self._answered.set()

    def _hear(self, delivery: Delivery) -> bool:
        """Take in an announcement. Returns whether to announce ourselves again, since it has replaced ours."""
        try:
            worker = msgspec.json.decode(delivery.payload, type=Worker)
        except (msgspec.MsgspecError, UnicodeError):
            self._others.pop(delivery.topic, None)
            return False
        if worker.client_id != self._me.client_id:
            self._others[delivery.topic] = worker
            return False
        if delivery.retained or not worker.online:
            self._may_have_rival |= worker.online and worker.instance != self._me.instance
            return not delivery.retained
        if worker.instance == self._me.instance:
            if not self._may_have_rival:
                self._answered.set()
            return False
        is_new, stays = worker.instance not in self._rivals, self._me.precedence > worker.precedence
        self._rivals.add(worker.instance)
        if stays:
            self._incidents.report(
                SESSION,
                f"another daemon, on {worker.host}, also used the client id {worker.client_id}, and has stood down. Two"
                " on one session take each other's readings, so stop it, or give it another mqtt.client_id",
            )
        self._must_yield |= not stays
        return is_new or stays

    @property
    def _speaks_for_all(self) -> bool:
        """Whether this is the worker that reports what concerns them all."""
        workers = [each.client_id for each in (self._me, *self._others.values()) if each.online and each.sites]
        return bool(self._me.sites) and self._me.client_id == min(workers)

    def check_ownership(self) -> None:
        if not self._me.sites:
            return
        workers, steady = [self._me, *self._others.values()], self._context.clock.steady()
        if (fault := ownership_fault(listed_sites(self._context.workspace.store), workers)) != self._ownership:
            self._ownership, self._ownership_since, self._ownership_told = fault, steady, False
        if fault is None:
            self._incidents.end(OWNERSHIP)
        elif steady - self._ownership_since >= _GRACE_SECONDS and self._speaks_for_all:
            self._incidents.report(OWNERSHIP, fault, news=not self._ownership_told)
            self._ownership_told = True
        else:
            self._context.telemetry.fails(OWNERSHIP, fault)

    async def _watch_for_strays(self, session: Session) -> None:
        """One worker listens to every site's readings, to find those on a topic that no worker has subscribed to."""
        if self._speaks_for_all != self._is_watching:
            self._is_watching, everything = self._speaks_for_all, [f"{READINGS_ROOT}/+/+/+"]
            with suppress(RetryableError):  # its access rules may allow only its own sites
                await session.subscribe(*((everything, []) if self._is_watching else ([], everything)), qos=0)

    def _keep_strays(self, deliveries: list[Delivery]) -> None:
        workers = [self._me, *self._others.values()]
        taken = {level(site) for each in workers for site in each.sites}
        strays = [each for each in deliveries if each.topic.split("/")[1] not in taken and not each.retained]
        if not strays or not all(each.sites for each in workers if each.online):
            return
        reason = "no worker takes this site, or its topic spells the site otherwise than the worker's `sites`"
        with suppress(StoreUnavailableError), self._context.workspace.transaction(self._context.clock.now()) as tx:
            tx.store.rejects.add([Reject(each.topic, reason, each.payload) for each in strays], tx.now)
        self._incidents.report(
            STRAY_READINGS, f"no worker takes the readings on {quoted(strays[0].topic)}. `monitor rejects` has them"
        )


async def terms_in_charge(context: Context, incidents: Incidents) -> AsyncIterator[Presence]:
    """Yields each time that the daemon may go to work. It stands by while its store is a copy, or once outranked."""
    store, refused_claim = context.workspace.store, None

    def mark_as_original() -> None:
        with store.writing():
            store.mark_as_original()

    while not context.stopping.is_set():
        if must_stand_by(context.workspace):
            context.telemetry.fails(COPY, STANDING_BY)
        elif refused_claim == in_charge_since(store):
            context.telemetry.fails(COPY, _STOOD_DOWN)
        else:
            await until_stored(mark_as_original)
            context.telemetry.works(COPY)
            context.in_charge, refused_claim = True, in_charge_since(store)
            context.catching_up_until = context.clock.steady() + _FIRST_CONNECTION_SECONDS
            yield Presence(context, incidents)
            context.in_charge = False
        await pause(_TICK_SECONDS, unless=context.stopping)
