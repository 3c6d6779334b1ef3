"""What a register's own columns say of a unit, under whichever headings it uses. They are kept as nameplate text."""

from functools import lru_cache

from monitor.assets.asset import Asset
from monitor.parsing.values.words import VOCABULARY, as_words, choice, is_choice, phrases, words

_FACTS = {" ".join(each): fact for fact, listed in VOCABULARY["nameplate"].items() for each in phrases(listed)}
_SPARE = {"spare", "spares"}


@lru_cache(maxsize=1024)
def fact_headed(heading: str) -> str | None:
    return _FACTS.get(as_words(heading))


def nameplate_text(asset: Asset, fact: str) -> str | None:
    return next((text for heading, text in asset.nameplate.items() if fact_headed(heading) == fact), None)


def identity(asset: Asset) -> dict[str, object]:
    """The numbers by which other systems know a unit."""
    return {"serial": asset.serial, "equipment_number": nameplate_text(asset, "equipment_number")}


def says_spare(heading: str, text: str) -> bool:
    fact = fact_headed(heading)
    if fact == "spare":
        return is_choice("truth", text) and choice("truth", text) == "yes"
    return fact == "status" and not _SPARE.isdisjoint(words(text))


def is_spare(asset: Asset) -> bool:
    """Whether it is held in reserve, by its status, its name or its site's."""
    return not _SPARE.isdisjoint(words(f"{asset.site} {asset.name}")) or any(
        says_spare(*each) for each in asset.nameplate.items()
    )
