"""Results as people read them in a terminal. Users' text is never read as markup."""

import csv
import io
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.engine.wording import TYPE_WORDS, verdict_words
from monitor.errors import printable

_COLOURS = {"advisory": "cyan", "warning": "yellow", "critical": "bold red"}
_CONDITIONS = {2: "advisory", 3: "warning", 4: "critical"}
_PIPED_WIDTH = 220
_LISTED_ROWS = 200


def console() -> Console:
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """A heading that starts with > is right-aligned. Only the last column wraps, unless the terminal is narrow."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(headings))
    for heading in headings:
        grid.add_column(heading.lstrip(">"), justify="right" if heading.startswith(">") else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else Text(printable(str(cell))) for cell in row))
    out = console()
    with out.capture() as capture:
        out.print(grid)
    print("\n".join([*[title] * bool(title), *(line.rstrip() for line in capture.get().splitlines()), ""]), flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def spread_words(p10: float, p50: float, p90: float) -> str:
    return f"10 % fail within {p10:.3g} years, half within {p50:.3g}, 90 % within {p90:.3g}"


def _failing(asset: dict[str, Any]) -> str:
    return figure(None if asset["sf_1y"] is None else 1 - asset["sf_1y"], ".2%")


def fleet(status: dict[str, Any]) -> None:
    assets, cells = status["assets"], status["cells"]
    if not assets:
        say("No assets yet. Start with `monitor init .`, or see `monitor demo`.")
    else:
        table(
            ("Site", "Asset", ">Age", ">Cond", ">Fails\nin 1 y", ">Life\nleft, y", "Why"),
            (
                (
                    a["site"],
                    a["asset"],
                    figure(a["age_years"], ".0f"),
                    Text(str(a["condition"]), _COLOURS.get(_CONDITIONS.get(a["condition"], ""), "")),
                    _failing(a),
                    figure(a["mrl_years"], ".1f"),
                    "; ".join(_headlines(a)),
                )
                for a in assets[:_LISTED_ROWS]
            ),
            f"Assets, worst first, at {status['time']}; chances and years are if nothing is done",
        )
    _cells(cells[:_LISTED_ROWS])
    if max(len(assets), len(cells)) > _LISTED_ROWS:
        say(f"The worst {_LISTED_ROWS} are shown. --csv and --json give all {len(assets):,} assets.")
    if any(asset["calibration"] != "user" and asset["sf_1y"] is not None for asset in assets):
        say("Survival figures rest partly on assumed parameters; `monitor fit` estimates your own.")
    if undated := sum(asset["sf_1y"] is None for asset in assets):
        say(f"No survival figures for {counted(undated, 'asset')} until the register gives a commissioning date.")
    if status["rejected"]:
        say(f"{counted(status['rejected'], 'input')} refused; see `monitor rejects`.")


def _headlines(asset: dict[str, Any]) -> list[str]:
    reasons = asset["reasons"]
    return [reasons[0], *(reason for reason in reasons[1:] if reason.startswith("likely"))]


def _cells(cells: Sequence[dict[str, Any]]) -> None:
    if cells:
        table(
            ("Site", "Cell", ">Fails\nin 1 y", ">Posterior", ">Coverage", "Why"),
            (
                (
                    c["site"],
                    c["cell"],
                    figure(c["q_year"], ".2%"),
                    figure(c["q_posterior"], ".3f"),
                    f"{c['coverage']:.0%}",
                    c["reasons"][0],
                )
                for c in cells
            ),
            "Cells, worst first (the paper's posterior covers a whole life, and mostly follows age)",
        )


def asset_in_full(status: dict[str, Any]) -> None:
    a = status["assets"][0]
    facts: list[tuple[str, object]] = [
        (
            "Type",
            TYPE_WORDS[a["type"]]
            + (f", in cell {a['cell']}" if a["cell"] else "")
            + ("" if a["in_service"] else ", out of service"),
        ),
        ("Condition", f"{a['condition']} of 4 (observed {a['observed_condition']}, latched {a['latched_condition']})"),
    ]
    if a["sf_1y"] is not None:
        spread = spread_words(a["life_p10_years"], a["life_p50_years"], a["life_p90_years"])
        facts += [
            ("Age", f"{a['age_years']:.1f} years"),
            ("Survival", "{sf_1y:.2%} over 1 year, {sf_5y:.2%} over 5, {sf_10y:.2%} over 10".format(**a)),
            ("Mean residual life", f"{a['mrl_years']:.1f} years if nothing is done ({spread})"),
            ("Hazard", f"{a['hazard_per_year']:.4f} a year ({a['calibration']} calibration)"),
        ]
    if a["active_hazard_per_year"]:
        without = f"; without it, {a['wear_mrl_years']:.1f} years are left" if a["wear_mrl_years"] else ""
        facts.append(("Active fault", f"a hazard of {a['active_hazard_per_year']:.4f} a year{without}"))
    if a["quality"]:
        chain = f"its chain gives {a['failure_1y']:.2%} a year from published rates, whatever the age"
        facts.append(("Markov state", f"{a['quality'].replace('_', ' ')}; {chain}"))
    if a["fuzzy_score"] is not None:
        facts.append(("Fuzzy score", f"{a['fuzzy_score']:.3f}"))
    if a["dga_status"]:
        facts.append(("IEEE C57.104-2019", f"status {a['dga_status']}"))
    if a["diagnosis"]:
        facts += diagnosis_facts(a["diagnosis"])
    if rates := a["gas_rates_ppm_per_day"]:
        facts.append(("Gas rates, ppm a day", ", ".join(f"{gas.upper()} {rate:+.2f}" for gas, rate in rates.items())))
    facts += [
        ("Readings", f"{a['readings']:,}" + (f", the last at {a['last_reading']}" if a["last_reading"] else "")),
        ("Next inspection", (a["next_inspection"] or "-")[:10]),
        *(("Why" * (not index), reason) for index, reason in enumerate(a["reasons"])),
    ]
    table(("", ""), facts, printable(f"{a['site']}/{a['asset']} at {status['time']}"))
    _cells(status["cells"])


def diagnosis_facts(diagnosis: dict[str, Any]) -> list[tuple[str, object]]:
    from monitor.models.gases import FAULT_WORDS

    methods = {
        "duval_triangle": "Duval triangle 1",
        "duval_triangle_4": "Duval triangle 4",
        "duval_triangle_5": "Duval triangle 5",
        "duval_pentagon": "Duval pentagon 1",
        "duval_pentagon_2": "Duval pentagon 2",
    }
    facts: list[tuple[str, object]] = []
    if diagnosis["fault"]:
        facts.append(("Fault, by vote", f"{diagnosis['fault']}, {FAULT_WORDS[diagnosis['fault']]}"))
        facts.append(("Certainty", verdict_words(diagnosis["agreement"], diagnosis["runner_up"])))
    facts += [(name, f"{code}, {FAULT_WORDS[code]}") for key, name in methods.items() if (code := diagnosis[key])]
    ratios = (
        f"{name.upper().replace('_', '/')} {ratio:.3g}"
        for name, ratio in diagnosis["ratios"].items()
        if ratio is not None
    )
    return [
        *facts,
        ("IEC 60599 ratios", " or ".join(diagnosis["iec_60599"]) or "no match"),
        ("Rogers ratios", diagnosis["rogers"] or "no match"),
        ("Ratios", ", ".join(ratios) or "-"),
    ]


def alarms(entries: Sequence[dict[str, Any]], title: str = "") -> None:
    """Standing alarms, or events from the history."""

    def text(entry: dict[str, Any]) -> str:
        action = "; ".join(filter(None, (entry.get("by") and f"by {entry['by']}", entry.get("note"))))
        shelved = f" Shelved until {entry['shelved_until']}." if entry.get("shelved_until") else ""
        return action or entry["message"] + shelved

    out = console()
    out.print(title, end="\n" * bool(title))
    for each in entries:
        heading = Text(
            printable(f"{each['time'][:16].replace('T', ' ')}  {each['site']}/{each['asset']}  {each['rule']}  ")
        )
        out.print(
            heading
            + Text(each["severity"], _COLOURS.get(each["severity"], ""))
            + f"  {each.get('event', each['state'])}"
        )
        out.print(
            textwrap.fill(printable(text(each)), min(out.width, 120), initial_indent="    ", subsequent_indent="    ")
        )
    out.print()


def fleet_csv(assets: Sequence[dict[str, Any]]) -> bytes:
    """With a byte-order mark, which is how Excel knows UTF-8. Text that a spreadsheet would run gets an apostrophe."""

    def cell(value: object) -> object:
        value = "; ".join(value) if isinstance(value, list) else value
        # Where the separator is a semicolon, one inside the text starts a cell too.
        return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", value) if isinstance(value, str) else value

    names = [
        name for name in (assets[0] if assets else ["asset"]) if name not in ("diagnosis", "gas_rates_ppm_per_day")
    ]
    text = io.StringIO()
    csv.writer(text).writerows([names, *([cell(asset[name]) for name in names] for asset in assets)])
    return text.getvalue().encode("utf-8-sig")
