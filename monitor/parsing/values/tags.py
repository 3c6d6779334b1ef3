"""Names that say whose measurement they are as well as which: 'MAIN: H2', 'North.K1.H2', 'H2 phase B'."""

import re
from collections.abc import Collection
from typing import NamedTuple

from monitor.assets.asset import normalize_name
from monitor.measurements import FIELDS, OF_PARTS
from monitor.parsing.values.compartments import is_other_oil, names_a_compartment, names_a_part
from monitor.parsing.values.names import Name, Names
from monitor.parsing.values.words import words

_PHASE = re.compile(r"(?:(?:phase|fase|ph) ?)?([abcrstuvwy123]|l[123]|red|yellow|blue)(?: (?:phase|fase|ph))?")
# A gas's name beside one of these is some other quantity.
_OTHER_QUANTITY = re.compile(
    r"\b(rate|roc|limit\w*|alarm|warn\w*|thresh\w*|max\w*|min\w*|avg|average|mean|delta|diff\w*|change|prev\w*|last|next"
    r"|trend|total|percent|ratio|norm\w*|typical|ref\w*|std|error|old|grenz\w*|seuil|tasa|taux|taxa|winding|contact|free"
    r"|report|analysis|received|day|week|month|year|share|flag|status|grade|condition|lod|loq)\b"
)
_LEVELS = re.compile(r"[./\\:](?![^(\[]*[)\]])")
# Levels of a tag that name neither an asset nor a measurement.
_IDLE_LEVEL = re.compile(
    r"(dga|gas|gases|oil|siml|monitor|online|hydran|kelman|calisto|cooling|measurements|mx|pv|val|value|mag|instmag|f)[0-9]?"
)


class Tag(NamedTuple):
    """The parts of a historian's tag.

    `name` is what was measured, as it was written. The others are empty where the tag does not give them.
    """

    site: str
    asset: str
    compartment: str
    name: str


def is_other_quantity(text: str) -> bool:
    return bool(_OTHER_QUANTITY.search(" ".join(words(text))))


def is_setting(text: str) -> bool:
    """Whether a folder of tags holds limits, and not measurements."""
    return bool(re.search(r"\b(alarm|set ?point|limit|threshold|setting|warning|config)s?\b", " ".join(words(text))))


def phase_of(text: str) -> str:
    phase = _PHASE.fullmatch(" ".join(words(text)))
    return phase[1].upper() if phase else ""


def with_prefix(names: Names, heading: str) -> tuple[Name, str] | None:
    """The meaning of a heading, and the label or phase that stands beside it."""
    if name := names.recognise(heading):
        return name, ""
    gaps = list(re.finditer(r"[\W_]+", heading[:120]))
    for gap in gaps:
        prefix, name = heading[: gap.start()].strip("([ "), names.recognise(heading[gap.start() :])
        if name and name.field in FIELDS and "/" not in gap[0] and _is_label(names, prefix, name):
            return name, prefix
    for gap in gaps:
        # A phase or a part may also follow the name, before or after the unit.
        for end in (*(later.start() for later in gaps if later.start() > gap.start()), len(heading)):
            phase = heading[gap.end() : end]
            labels = phase_of(phase) or (len(phase) < 12 and names_a_part(phase))
            name = names.recognise(f"{heading[: gap.start()]} {heading[end:]}") if labels else None
            fits = name and name.field in (FIELDS if phase_of(phase) else OF_PARTS)
            if name and fits and not phase.isdigit() and "/" not in gap[0]:
                return name, phase
    return None


def _is_label(names: Names, prefix: str, name: Name) -> bool:
    lead = names.recognise(prefix)
    if not words(prefix) or (lead and lead.field in FIELDS):
        return False
    if name.field in OF_PARTS:
        return not is_other_quantity(re.sub("(?i)winding", "", prefix))
    return not (is_other_quantity(prefix) or is_other_oil(prefix))


def split_tag(names: Names, text: str, assets: Collection[str] = ()) -> Tag:
    """A historian's or a gateway's tag, whose last levels are the site, the asset and the measurement.

    Where a level is one of the known `assets`, which are in lower case, those after it are folders.
    """
    text = re.sub(r"^\[\w*\](?=.)", "", text[:400].strip())  # Ignition's provider
    if names.recognise(text):
        return Tag("", "", "", text)
    *levels, name = (level.strip() for level in _LEVELS.split(text))
    while levels and _IDLE_LEVEL.fullmatch(name.casefold()):
        name = levels.pop()
    last = names.recognise(levels[-1]) if levels else None
    if (last and last.field in FIELDS) or any(map(is_setting, levels)):  # a ratio, a limit, or the like
        return Tag("", "", "", text)
    if "_" in name and (found := with_prefix(names, name)) and found[1] and name.startswith(found[1]):
        levels, name = [*levels, found[1]], name[len(found[1]) :].lstrip("_ ")
    compartment = next((level for level in levels if is_other_oil(level) and names_a_compartment(level)), "")
    owners = [each for each in levels if not (_IDLE_LEVEL.fullmatch(each.casefold()) or names_a_compartment(each))]
    known = [at for at, level in enumerate(owners, start=1) if normalize_name(level) in assets]
    *_, site, asset = "", "", *filter(None, owners[: known[-1] if known else None])
    return Tag(site, asset, compartment, name)
