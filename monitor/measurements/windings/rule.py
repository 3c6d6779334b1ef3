"""The winding alarm: a test shows shorted turns, a bad connection, a winding that has moved, or an earthed core."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from monitor.assets.components import CORE, WINDING
from monitor.assets.indicators import GRADES, Effect, Indicator, falling
from monitor.assets.profile import Amount, OwnSection, Profile, RisingEdges, RisingPair
from monitor.assets.types import POWER_TRANSFORMER
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

RATIO, IMPEDANCE = "turns_ratio_deviation_percent", "impedance_deviation_percent"
RESISTANCE, EXCITATION = "winding_resistance_milliohm", "excitation_current_ma"
UNBALANCE, RESISTANCE_GROWTH = "winding_resistance_deviation_percent", "winding_resistance_change_percent"
EXCITATION_GROWTH, EXCITATION_UNBALANCE = "excitation_change_percent", "excitation_unbalance_percent"


class WindingsSection(OwnSection):
    key = "windings"

    turns_ratio_percent: RisingPair
    impedance_percent: RisingPair
    winding_resistance_percent: RisingEdges
    resistance_growth_percent: RisingPair
    conductor_constant_k: Annotated[float, Field(ge=100, le=500)]
    excitation_percent: RisingPair
    core_earth_grades_mohm: tuple[Amount, Amount]


def _limits(profile: Profile, asset_type: str) -> dict[str, Indicator]:
    own = profile.of(WindingsSection)
    ratio = Indicator(own.turns_ratio_percent, (1, 3, 4), field="turns_ratio")

    def change(edges: tuple[float, ...], label: str, field: str) -> Indicator:
        """A bad connection, a wrong temperature or a magnetised core moves these, so they are no wear."""
        return Indicator(
            edges,
            GRADES[: len(edges) + 1],
            label=label,
            unit="%",
            field=field,
            effect=Effect.WHILE_IT_LASTS,
            repairable=True,
        )

    core = falling(tuple(sorted(own.core_earth_grades_mohm, reverse=True)), (1, 2, 3))
    return {
        RATIO: ratio,
        IMPEDANCE: Indicator(own.impedance_percent, (1, 3, 4), field="short_circuit_impedance_percent"),
        UNBALANCE: change(own.winding_resistance_percent, "winding resistance unbalance", RESISTANCE),
        RESISTANCE_GROWTH: change(own.resistance_growth_percent, "change of winding resistance", RESISTANCE),
        EXCITATION_GROWTH: change(own.excitation_percent, "rise of excitation current", EXCITATION),
        EXCITATION_UNBALANCE: change(own.excitation_percent, "excitation current over the next phase's", EXCITATION),
        "sfra_failed": Indicator((0.5,), (1, 3), is_flag=True),
        "core_earth_mohm": replace(core, component=CORE, effect=Effect.WHILE_IT_LASTS),
    } | (
        {"ratio_error_percent": replace(ratio, kind="insulation", field="")} if asset_type == POWER_TRANSFORMER else {}
    )


_ADVICE = (
    "repeat the test at the next outage, on every tap",
    "take a gas sample now, and plan an outage to repeat the test",
    "do not re-energise it until the test has been repeated and a gas sample taken",
)
RULE = Rule(
    name="winding",
    all_clear="the windings and the core are back within their limits",
    limits=_limits,
    effect=Effect.LATCHES,
    component=WINDING,
    kind="windings",
    describe=plain_words("winding", "shorted turns, a bad connection, a moved winding or an earthed core", _ADVICE),
    piecemeal=True,
)
