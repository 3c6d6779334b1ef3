"""A column of quality flags, as historians and gateways export them."""

from collections.abc import Collection, Iterable

from monitor.errors import OptionNeededError, quoted
from monitor.parsing.files.columns import map_advice
from monitor.parsing.files.mapping import IGNORE
from monitor.parsing.values.quality import by_name, flag_text, verdict


def failing(flags: Iterable[object], good: Collection[str], place: str, heading: str) -> set[object]:
    """Those of a column's flags that condemn a value. `good` are the user's, and stand in for ours."""
    flags = [flag for flag in flags if flag_text(flag)]
    if good:
        return {flag for flag in flags if flag_text(flag) not in map(flag_text, good)}
    if None not in (said := [by_name(heading, flag) for flag in flags]):
        return {flag for flag, is_good in zip(flags, said, strict=True) if not is_good}
    # Where 192 is good, as in OPC, every other number is not.
    opc = any(flag_text(flag) == "192" for flag in flags)
    unclear = [flag for flag in flags if verdict(flag) is None and not (opc and flag_text(flag).isdigit())]
    if unclear and len(flags) > 1:
        raise OptionNeededError(
            f"{place}: {quoted(heading)} looks like a quality flag, and it is not clear whether {quoted(unclear[0])} is"
            f" good. Give each good flag with --good, or use {map_advice(heading, IGNORE)}"
        )
    return {flag for flag in flags if not verdict(flag) and flag not in unclear}
