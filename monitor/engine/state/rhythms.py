"""How often each source of each kind of reading reports."""

from monitor.engine.state.track import Rhythm, Track
from monitor.engine.times import DAY, HOUR, MINUTE

KEPT_GAPS = 6
_REGULAR_GAPS = 3  # so many of them make a rhythm, where one or two are outages
MONTH = 30 * DAY
MOISTURE = "moisture"  # water and air that come without the gases have a rhythm of their own
# How often it is noted that a source which sends only changes is still online.
LINK_RENEWAL_SECONDS = 6 * HOUR


def rhythm_of(track: Track, source: str, kind: str) -> Rhythm | None:
    return track.rhythms.get(f"{source} {kind}")


def last_report(track: Track, source: str, kind: str) -> float | None:
    return rhythm.last if (rhythm := rhythm_of(track, source, kind)) else None


def note_report(track: Track, source: str, kind: str, time: float) -> None:
    """Messages under a minute apart are parts of one report."""
    if (rhythm := rhythm_of(track, source, kind)) is None:
        track.rhythms[f"{source} {kind}"] = Rhythm(time, time)
        return
    rhythm.last = time
    if time - rhythm.mark >= MINUTE:
        rhythm.gaps.append(time - rhythm.mark)
        del rhythm.gaps[:-KEPT_GAPS]
        rhythm.mark = time
        if len(rhythm.gaps) >= _REGULAR_GAPS:
            # Only rhythms that no slower one has followed can still turn out to be the month's slowest.
            gap = sorted(rhythm.gaps)[-_REGULAR_GAPS]
            regular = rhythm.regular
            while regular and regular[-1][0] <= 1.1 * gap:
                regular.pop()
            while regular and time - regular[0][1] > MONTH:
                del regular[0]
            regular.append((gap, time))
