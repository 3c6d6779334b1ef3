"""The sensor_fault rule. Each check returns what is wrong with a gas monitor, or nothing."""

from monitor.engine.persistence import is_sparse
from monitor.engine.profile import Profile
from monitor.engine.readings import ONLINE
from monitor.engine.times import HOUR, duration
from monitor.engine.track import Track
from monitor.models.gases import KEY_GASES

_PLAINLY_THERE_PPM = 10


def fell_to_nothing(track: Track, values: dict[str, float]) -> bool:
    """Gases that come one to a message drop out one at a time, and a gas that was plainly there does not just vanish.

    Acetylene may, so its zero is doubted only once the others have gone. After work on the oil, any may.
    """
    treated = track.treated_at is not None and any(track.seen.get(gas, 0) < track.treated_at for gas in values)
    plain = any(track.values.get(gas, 0) >= _PLAINLY_THERE_PPM for gas in values if gas != "c2h2")
    return (plain and not treated) or track.dropouts > 0


def drop_out(track: Track, time: float, profile: Profile) -> str:
    """For a reading in which every gas is zero."""
    rhythm = track.rhythms.get(f"{ONLINE} dga")
    track.dropouts += 1
    alone = is_sparse(rhythm.last if rhythm else None, time, profile.alarms)
    if not alone and track.dropouts < profile.alarms.confirm_readings:
        return ""
    return (
        "the gas monitor reads exactly zero for every gas, so the oil is not being watched."
        " Next: check its carrier gas, oil flow and self-test."
    )


def frozen(track: Track, time: float, values: dict[str, float], profile: Profile) -> str:
    """For any other reading. A real sensor's last digit moves."""
    known, rules, track.dropouts = track.values, profile.sensor, 0
    for gas in KEY_GASES:
        if gas in values and values[gas] != known.get(gas):
            track.unchanged, track.unchanged_since = 1, time
            return ""
    # The first online reading may happen to equal a laboratory's.
    track.unchanged, track.unchanged_since = track.unchanged + 1, track.unchanged_since or time
    hours = rules.frozen_hours if sum(gas in known for gas in KEY_GASES) >= 3 else rules.frozen_single_hours
    if (still := time - track.unchanged_since) < hours * HOUR or track.unchanged < rules.frozen_readings:
        return ""
    return (
        f"the gas monitor has sent exactly the same values {track.unchanged} times in {duration(still)},"
        " so it or its gateway has frozen. Next: check both."
    )
