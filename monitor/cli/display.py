"""Results as people read them in a terminal. Users' text is never read as markup."""

import sys
import textwrap
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.alarms.states import Alarm, Event
from monitor.assessment.cells import CellRisk
from monitor.assessment.fields import RESULT_FIELDS, explanation_of, labelled
from monitor.assessment.health import Health
from monitor.assessment.reasons import fault_reason
from monitor.assets.types import TYPE_WORDS
from monitor.errors import printable
from monitor.exports import spreadsheet
from monitor.grading.findings import SEVERITIES
from monitor.measurements.gas.describing import verdict_words
from monitor.measurements.gas.diagnosis import Diagnosis, fluid_of
from monitor.models.gases import FAULT_WORDS
from monitor.services.replay.views import Status
from monitor.times import iso, iso_or_none

_COLOURS = ("", "cyan", "yellow", "bold red")  # by severity
_PIPED_WIDTH = 220
_LISTED_ROWS = 200
_FRAME_LINES = 10  # of the title and the notes around the fleet's table

Fact = tuple[str, object]


def console() -> Console:
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print a table. A heading that starts with > is right-aligned."""
    _print(_grid(headings, rows), title)


def _grid(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(headings))
    for heading in headings:
        grid.add_column(heading.lstrip(">"), justify="right" if heading.startswith(">") else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else Text(printable(str(cell))) for cell in row))
    return grid


def _print(grid: Table, title: str) -> None:
    out = console()
    with out.capture() as capture:
        out.print(grid)
    if title:
        print(title)
    print("\n".join([*(line.rstrip() for line in capture.get().splitlines()), ""]), flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spread_words(p10: float, p50: float, p90: float) -> str:
    return f"10 % fail within {p10:.3g} years, half within {p50:.3g}, 90 % within {p90:.3g}"


def fleet(status: Status, *, by_money: bool = False, limit: int | None = None) -> None:
    """Print the fleet. In a terminal it shows only the rows that fit, so that the worst do not scroll away."""
    assets, cells = status.assets, status.cells
    most, most_cells = (limit or _LISTED_ROWS,) * 2
    if limit is None and sys.stdout.isatty():
        most, most_cells = _rows_that_fit(status)
    if not assets:
        say("No assets yet. Start with `monitor assets import FILE`, or see `monitor demo`.")
    else:
        order = "most money at risk" if by_money else "worst"
        title = f"Assets, {order} first, at {iso(status.time)}; chances and years are if nothing is done"
        _print(_asset_table(assets, most), title)
    _cells(cells[:most_cells])
    if len(assets) > most or len(cells) > most_cells:
        say(f"The worst {min(most, len(assets))} of {len(assets):,} assets are shown; --limit or --csv for more.")
    if any(health.asset.policy.calibration != "user" and health.sf for health in assets):
        say("Survival figures rest partly on assumed parameters; `monitor fit` estimates your own.")
    if undated := sum(not health.ages for health in assets):
        say(f"No survival figures for {counted(undated, 'asset')} until the register gives a commissioning date.")
    if status.rejected:
        say(f"{counted(status.rejected, 'input')} refused; see `monitor rejects`.")


def _rows_that_fit(status: Status) -> tuple[int, int]:
    """How many assets and cells fit the terminal, as Rich lays their tables out."""
    out = console()

    def height(grid: Table) -> int:
        return len(out.render_lines(grid))

    cells = status.cells[: max(out.height - 30, 0) // 8]
    room = out.height - _FRAME_LINES - (height(_cell_table(cells)) + 2 if cells else 0)
    counts = range(1, min(len(status.assets), out.height) + 1)
    return max(bisect_right(counts, room, key=lambda count: height(_asset_table(status.assets, count))), 1), len(cells)


def _asset_table(assets: Sequence[Health], count: int) -> Table:
    priced = any(health.money_at_risk is not None for health in assets)
    money = [">At risk\na year"] if priced else []
    headings = "Site", "Asset", ">Age", ">Cond", ">Fails\nin 1 y", ">Life\nleft, y", *money, "Why"
    return _grid(headings, (_fleet_row(health, priced=priced) for health in assets[:count]))


def _why(health: Health) -> str:
    why = explanation_of(health).reasons[0]
    if not (explanation_of(health).in_service or health.asset.retirement):
        why = f"out of service; {why}"
    if health.asset.type is None and health.asset.namesake:
        why = f"not in the register, which has {'/'.join(health.asset.namesake)}; {why}"
    return f"{why}; {fault_reason(health.fault)}" if health.fault else why


def _fleet_row(health: Health, *, priced: bool) -> Sequence[object]:
    return (
        health.asset.site,
        health.asset.name,
        figure(health.age_years, ".0f"),
        Text("?" if health.is_unseen else str(health.condition), _COLOURS[health.condition - 1]),
        health.risk_words,
        figure(health.mrl_years, ".1f"),
        *([figure(health.money_at_risk, ",.0f")] if priced else []),
        _why(health),
    )


def _cell_table(cells: Sequence[CellRisk]) -> Table:
    rows = (
        (c.site, c.name, figure(c.q_year, ".2%"), figure(c.q_posterior, ".3f"), f"{c.coverage:.0%}", c.reasons()[0])
        for c in cells
    )
    return _grid(("Site", "Cell", ">Fails\nin 1 y", ">Posterior", ">Coverage", "Why"), rows)


def _cells(cells: Sequence[CellRisk]) -> None:
    if cells:
        _print(
            _cell_table(cells),
            "Cells, worst first (the published method's posterior covers a whole life, and mostly follows age)",
        )


def asset_in_full(status: Status) -> None:
    health = status.assets[0]
    asset, explanation = health.asset, explanation_of(health)
    about = [
        TYPE_WORDS[asset.type],
        asset.cell and f"in cell {asset.cell}",
        "retired" if asset.retirement else not explanation.in_service and "out of service",
    ]
    grades = f"observed {health.observed_condition}, latched {health.latched_condition}, wear {health.wear_condition}"
    facts: list[Fact] = [
        ("Type", ", ".join(each for each in about if isinstance(each, str))),
        ("Condition", health.condition_words + ("" if health.is_unseen else f" ({grades})")),
        *_survival_facts(health),
        *((label, f"{value} {unit}".strip()) for label, value, unit in labelled(health)),
    ]
    if explanation.components:
        facts.append(("Components", ", ".join(f"{each.words} {each.condition}" for each in explanation.components)))
    if health.failure_1y is not None:
        facts.append(("Markov forecast", f"{health.failure_1y:.2%} a year, from published rates and whatever the age"))
    if explanation.diagnosis:
        facts += diagnosis_facts(explanation.diagnosis, fluid_of(asset.policy))
    if rates := explanation.gas_rates:
        facts.append(("Gas rates, ppm a day", ", ".join(f"{gas.upper()} {rate:+.2f}" for gas, rate in rates.items())))
    last = "" if health.last_reading is None else f", the last at {iso(health.last_reading)}"
    facts += [
        ("Readings", f"{health.readings:,}{last}"),
        ("Next inspection", (iso_or_none(health.next_inspection) or "-")[:10]),
        *(("" if index else "Why", reason) for index, reason in enumerate(explanation.reasons)),
    ]
    table(("", ""), facts, printable(f"{asset.site}/{asset.name} at {iso(status.time)}"))
    _cells(status.cells)


def _survival_facts(health: Health) -> list[Fact]:
    facts: list[Fact] = []
    if health.sf:
        spread, form = spread_words(*health.percentiles_years), "{:.0%}" if health.active_hazard > 0.01 else "{:.2%}"
        facts += [
            ("Age", f"{health.age_years:.1f} years"),
            ("Fails within a year", health.risk_words),
            ("Survival", "{} over 1 year, {} over 5, {} over 10".format(*map(form.format, health.sf))),
            ("Mean residual life", f"{health.mrl_years:.1f} years if nothing is done ({spread})"),
            ("Hazard", f"{health.hazard_per_year:.4f} a year ({health.asset.policy.calibration} calibration of wear)"),
        ]
    gas = health.gas
    if gas.probability is not None:
        onset = "" if gas.since is None or gas.probability < 0.5 else f", with an onset about {iso(gas.since)[:10]}"
        facts.append(("Chance of gassing", gas.probability_words + onset))
    if health.active_hazard:
        without = f"; without it, {health.wear_mrl_years:.1f} years are left" if health.sf else ""
        facts.append(("Active fault", f"a hazard of {gas.hazard_words} a year{without}"))
    if health.defect_hazard:
        facts.append(("Defects", f"a hazard of {health.defect_hazard:.2g} a year"))
    return facts


def diagnosis_facts(diagnosis: Diagnosis, fluid: str) -> list[Fact]:
    facts: list[Fact] = []
    if diagnosis.fault:
        facts.append(
            ("Fault, by vote" if fluid == "mineral" else "Fault", f"{diagnosis.fault}, {FAULT_WORDS[diagnosis.fault]}")
        )
        facts.append(("Certainty", verdict_words(diagnosis)))
    methods = {
        "Duval triangle 1": diagnosis.duval_triangle,
        "Duval triangle 4": diagnosis.duval_triangle_4,
        "Duval triangle 5": diagnosis.duval_triangle_5,
        "Duval pentagon 1": diagnosis.duval_pentagon,
        "Duval pentagon 2": diagnosis.duval_pentagon_2,
    }
    ratios = (
        f"{n.upper().replace('_', '/')} {ratio:.3g}" for n, ratio in diagnosis.ratios.items() if ratio is not None
    )
    if fluid != "mineral":
        return [
            *facts,
            ("Method", "Duval triangle 3" if diagnosis.fault else "none names a fault in this sample and fluid"),
        ]
    return [
        *facts,
        *((name, f"{code}, {FAULT_WORDS[code]}") for name, code in methods.items() if code),
        ("IEC 60599 ratios", " or ".join(diagnosis.iec_60599) or "no match"),
        ("Rogers ratios", diagnosis.rogers or "no match"),
        ("Ratios", ", ".join(ratios) or "-"),
    ]


def alarms(entries: Sequence[Alarm] | Sequence[Event], title: str = "") -> None:
    """Standing alarms, or events from the history."""
    out = console()
    if title:
        out.print(title)
    for each in entries:
        if isinstance(each, Event):
            time, what, text = (
                each.time,
                each.event,
                "; ".join(filter(None, (each.by and f"by {each.by}", each.note))) or each.words.text,
            )
        else:
            shelved = f" Shelved until {iso_or_none(shelf.until)}." if (shelf := each.shelf) else ""
            time, what, text = each.severity_since, each.state, each.message + shelved
            text += f" It is {each.remark}." if each.remark else ""
        heading = Text(printable(f"{iso(time)[:16].replace('T', ' ')}  {each.site}/{each.asset}  {each.rule}  "))
        out.print(heading + Text(SEVERITIES[each.severity], _COLOURS[each.severity]) + f"  {what}")
        out.print(textwrap.fill(printable(text), min(out.width, 120), initial_indent="    ", subsequent_indent="    "))
    out.print()


def fleet_csv(assets: Sequence[Health]) -> bytes:
    fields = [field for field in RESULT_FIELDS if field.in_json and field.in_csv]
    return spreadsheet([field.name for field in fields], ([field.value(each) for field in fields] for each in assets))
