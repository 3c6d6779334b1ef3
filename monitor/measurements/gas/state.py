"""What is kept of an asset's gas history, and the model's verdict on it."""

from msgspec import field

from monitor.grading.state import MeasurementState, Stored


class GasRise(Stored):
    """One gas in an episode: its level `before` and `after`, and the model's `fitted` rise, within the record."""

    before: float
    after: float
    fitted: float
    at_quickening: float  # its level when the episode ran away, or else `before`


class Episode(Stored):
    """A rise that may be abnormal, as it was judged at `time`. `rises` are of the gases in it, the weightiest first.

    `end` is None while it goes on. `first_seen` is the record's start, if the episode began before that.
    """

    time: float
    probability: float
    onset: float
    end: float | None
    first_seen: float | None
    rises: dict[str, GasRise]
    pace: float = 0.0
    pace_low: float = 0.0
    pace_high: float = 0.0
    quickened: float | None = None  # when it ran away
    levels_at: float | None = None  # the time that `after` stands for, since a monitor's medians lag
    contradictions: int = 0  # later verdicts in a row that had under half of its leading gas

    @property
    def period(self) -> tuple[float, float]:
        """When the rise starts and ends, as far as the record shows it."""
        return self.first_seen or self.onset, self.end or self.levels_at or self.time


class Judgement(Stored):
    """The model's verdict on one group of gases: the fault gases together, or carbon monoxide."""

    since: float | None = None  # the record starts again here, after an episode that is over
    episode: Episode | None = None
    in_alarm: bool = False


class Carried(Stored):
    """The active hazard from before an oil treatment. Unless `recorded`, the treatment was only inferred."""

    hazard: float
    since: float
    fault: str | None
    recorded: bool
    repaired: bool = False  # so it ends once the gases are measured to have gone
    was_gassing: bool = False  # enough to raise gas_rate


class Series(Stored):
    """The gas history from one source. history.py explains `points` and `today`."""

    time: float | None = None  # of the latest reading
    quick: int = 0  # how many of the last few readings came soon after the one before
    recent: dict[str, list[float]] = field(default_factory=dict)  # each gas's latest values
    recent_times: list[float] = field(default_factory=list)
    levels: dict[str, float] = field(default_factory=dict)  # a sample's own, or the medians of `recent`
    points: bytes = b""
    today: bytes = b""
    outage: bool = False  # the monitor has had one since the last point
    noise: list[float] = field(default_factory=list)  # for each key gas: its daily medians' scatter, as a share
    swing: list[float] = field(default_factory=list)  # and how far it strays within a day
    from_new: bool = True
    ceilings: dict[str, float] = field(default_factory=dict)  # past one of these, the model is run
    faults: Judgement = field(default_factory=Judgement)
    paper: Judgement = field(default_factory=Judgement)
    diagnosed: dict[str, float] = field(default_factory=dict)  # the gases, or their rise, that `fault` was named from
    fault: str | None = None
    growth_status: int = 1
    growth_reason: str = ""
    usual: dict[str, float] = field(default_factory=dict)  # the levels that a fall is measured from
    # While all gases have fallen together and the fall is not yet believed: how many readings, since when, and to what.
    falls: int = 0
    fallen_since: float | None = None
    fallen_to: dict[str, float] = field(default_factory=dict)

    @property
    def is_monitor(self) -> bool:
        """Whether its readings come so close together that they are judged by their medians."""
        return self.quick > 0


class Comparison(Stored):
    """One gas in the latest sample that was drawn while the monitor ran, and how many in a row have disagreed."""

    time: float
    lab: float
    monitor: float
    disagreements: int


class GasState(MeasurementState, tag="gas/1"):
    series: dict[str, Series] = field(default_factory=dict)  # by source
    gas_source: str = ""  # the one that reported last
    treated_at: float | None = None
    untreated: dict[str, float] = field(default_factory=dict)  # the gases before the latest treatment
    carried: Carried | None = None
    before_fall: dict[str, Series] = field(default_factory=dict)  # by source, in case the fall was the instrument's
    rise_unrefuted: bool = False  # work has restarted the history, and no reading has shown the rise to be over
    # Of the monitor itself; see sensor_fault.py.
    dropouts: int = 0
    dropout_times: list[float] = field(default_factory=list)
    dead_channels: dict[str, int] = field(default_factory=dict)  # readings in a row of exactly zero
    unchanged: int = 0
    unchanged_since: float = 0.0
    stuck_since: dict[str, float] = field(default_factory=dict)
    steady_since: float | None = None
    flaky: bool = False
    comparisons: dict[str, Comparison] = field(default_factory=dict)  # by gas

    @property
    def awaits_baseline(self) -> bool:
        """Whether the gases have not been read since a repair or an oil treatment set their history aside."""
        return bool(self.untreated) and not self.series
