"""Plotly figures for an asset, as plain JSON. Grey is normal; colour marks limits, what is past them, and a rise."""

import html
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from functools import partial
from typing import Any

import numpy as np

from monitor.alarms.states import Event
from monitor.assessment.catalogue import KINDS
from monitor.assessment.cells import Assessed
from monitor.assessment.fields import explanation_of
from monitor.assessment.health import Health
from monitor.assets.indicators import Indicator, of_part
from monitor.grading.kinds import Field
from monitor.grading.readings import LAB
from monitor.measurements.gas.describing import fitted_line
from monitor.measurements.gas.diagnosis import fluid_of
from monitor.measurements.gas.readings import DGA
from monitor.measurements.gas.state import Episode
from monitor.models.arrays import Floats
from monitor.models.duval import TRIANGLE_LINES, triangle_outlines
from monitor.models.gases import percentages
from monitor.models.survival import forecast_survival
from monitor.services.replay.downsampling import Line, Trends, downsample
from monitor.web.measures import is_graded_from

Chart = dict[str, Any]  # a figure, or a part of one, as Plotly takes it
# static/charts.js swaps each colour of this file for its dark one.
_INK, _GREY, _GRID, _PAPER = "#26313b", "#7d8893", "#e6e9ec", "#ffffff"
_LIMIT_COLOURS = {2: "#2f6ea5", 3: "#a86400", 4: "#b3261e"}
_MONTH_TICKS = {"dtickrange": ["M1", "M11"], "value": "%b\n%Y"}  # on two lines, so that they do not run together
_BUCKETS, _SISTER_BUCKETS = 400, 40
_MARK_GAP = 0.15  # of the axis
_TRIANGLE_SAMPLES, _TRIANGLE_READINGS = 30, 1000
_TRIANGLE_GASES = ("ch4", "c2h2", "c2h4")


def _figure(name: str, title: str, traces: list[Chart], **layout: Any) -> Chart:
    base = {
        "margin": {"l": 52, "r": 14, "t": 8, "b": 42},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
        "showlegend": False,
        "paper_bgcolor": _PAPER,
        "plot_bgcolor": _PAPER,
        "uirevision": name,
    }
    return {"name": name, "title": title, "data": traces, "layout": base | layout}


def _axis(title: str = "", **more: Any) -> Chart:
    return {"title": {"text": title, "standoff": 6}, "gridcolor": _GRID, "zeroline": False, "automargin": True, **more}


def survival_figure(health: Health) -> Chart | None:
    """Beside the asset, one of the same age that was found in condition 1 today."""
    if not (health.ages and health.sf):
        return None
    (entered, inspected, age), parameters = health.ages, health.asset.policy.survival
    years = np.linspace(0, min(1.5 * health.percentiles_years[2], 200), 80).round(4).tolist()
    own, sound = (
        100
        * forecast_survival(
            parameters,
            state=[health.state, 1],
            entered=[entered, 0],
            inspected=[inspected, age],
            age=age,
            horizons=years,
            active_hazard=[health.added_hazard, 0],
        ).sf
    )
    hover = "%{y:.1f} % after %{x:.1f} years<extra></extra>"
    traces = [{"x": years, "y": own.round(2).tolist(), "name": "This asset", "line": {"color": _INK, "width": 2.5}}]
    compared = health.state > 1 or health.added_hazard > 0
    if compared:
        traces.append(
            {
                "x": years,
                "y": sound.round(2).tolist(),
                "name": "Same age, sound",
                "line": {"color": _GREY, "dash": "dash"},
            }
        )
    return _figure(
        "survival",
        "Chance of surviving, if nothing is done",
        [trace | {"mode": "lines", "hovertemplate": hover} for trace in traces],
        xaxis=_axis("years from now"),
        yaxis=_axis("%", range=[0, 102]),
        showlegend=compared,
        legend={"orientation": "h", "y": 1.12},
    )


def trend_figures(
    assessed: Assessed, trends: Trends, sisters: Mapping[str, Trends], events: Iterable[Event], zone: tzinfo
) -> dict[str, list[Chart]]:
    """By kind of reading, a figure for each field and part that it has had. Values are as measured, uncorrected.

    One is `sound` unless it is past a limit or rising.
    """
    (health, state), figures = assessed, dict[str, list[Chart]]()
    indicators, episodes = health.asset.policy.indicators, explanation_of(health).episodes
    work = [(r.time, "M", ": ".join(filter(None, (r.action.replace("_", " "), r.part, r.note)))) for r in trends.work]
    raised = [event for event in events if event.event in ("raised", "escalated", "extended", "worsened")]
    unsound = {name for name, each in state.limit_states.items() if max(each.grade, each.confirmed) > 1}
    unsound |= {gas for episode in episodes for gas in episode.rises}
    named = unsound | {name for event in raised for name in event.words.measures}
    for kind in KINDS.values():
        for name, field in kind.fields.items():
            own = {line: points for line, points in trends.lines.items() if line[:2] == (kind.name, name)}
            for index, part in enumerate(sorted({line.part for line in own}) if field.charted else ()):
                drawn = Line(kind.name, name, part, is_lab=False)
                measures = {each for each in {*named, of_part(name, part)} if is_graded_from(indicators, each, drawn)}
                marks = work + [(e.time, "A", f"{e.rule} {e.event}") for e in raised if measures & {*e.words.measures}]
                lines = {line.is_lab: downsample(points, _BUCKETS) for line, points in own.items() if line.part == part}
                labelled = field._replace(label=f"{part or kind.role.replace('_', ' ')} {field.label}".strip())
                limits = indicators[of_part(name, part)] if of_part(name, part) in measures else None
                figure = _trend(labelled, lines, limits, marks, zone)
                if kind.name == DGA:
                    _draw_rise(figure, name, episodes, zone)
                figure["data"][:0] = _sister_traces(sisters, drawn[:3], field.unit, zone)
                unique = name if kind.name == DGA else f"{kind.name}-{name}-{index}"
                figures.setdefault(kind.name, []).append(figure | {"name": unique, "sound": not measures & unsound})
    return figures


def _sister_traces(
    sisters: Mapping[str, Trends], measured: tuple[str, str, str], unit: str, zone: tzinfo
) -> list[Chart]:
    traces = []
    for name, trends in sisters.items():
        for points in (
            downsample(each, _SISTER_BUCKETS) for line, each in trends.lines.items() if line[:3] == measured
        ):
            traces.append(
                {
                    "x": [_local(time, zone) for time in points[:, 0].tolist()],
                    "y": points[:, 1].tolist(),
                    "name": html.escape(name),
                    "mode": "lines+markers" if len(points) < 30 else "lines",
                    "line": {"color": _GREY, "width": 1},
                    "marker": {"size": 3},
                    "opacity": 0.55,
                    "hoverlabel": {"namelength": -1},
                    "hovertemplate": f"%{{y}} {unit}, %{{x|%Y-%m-%d}}",
                }
            )
    return traces


def _thinned(marks: list[tuple[float, str, str]], start: float, end: float) -> list[tuple[float, str, str]]:
    """Marks that would overlap become one, at the first one's time and with all their letters and words."""
    groups: list[list[tuple[float, str, str]]] = []
    for mark in sorted(each for each in marks if each[0] >= start):
        if groups and mark[0] - groups[-1][0][0] <= _MARK_GAP * (end - start):
            groups[-1].append(mark)
        else:
            groups.append([mark])
    return [
        (
            group[0][0],
            "".join(sorted({letter for _, letter, _ in group})),
            "<br>".join(html.escape(text[:120]) for text in dict.fromkeys(text for _, _, text in group)),
        )
        for group in groups
    ]


def _local(time: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).isoformat(" ")[:19]  # Plotly knows no zones


def _draw_rise(figure: Chart, gas: str, episodes: Iterable[Episode], zone: tzinfo) -> None:
    """Mark the onset, and draw the model's rise from it."""
    for episode in episodes:
        if line := fitted_line(episode, gas):
            figure["data"].append(
                {
                    "x": [_local(time, zone) for time, _ in line],
                    "y": [ppm for _, ppm in line],
                    "name": "fitted rise",
                    "mode": "lines+markers+text",
                    "text": ["O" if episode.first_seen is None else "", "", ""],
                    "textposition": "top left",
                    "textfont": {"color": _LIMIT_COLOURS[3]},
                    "marker": {"size": [7, 0, 0]},
                    "line": {"color": _LIMIT_COLOURS[3], "width": 2},
                    "cliponaxis": False,
                    "hovertemplate": "%{y} ppm, %{x|%Y-%m-%d}<extra>fitted rise</extra>",
                }
            )
            return


def _trend(
    field: Field,
    lines: dict[bool, Floats],
    indicator: Indicator | None,
    marks: list[tuple[float, str, str]],
    zone: tzinfo,
) -> Chart:
    """One trend chart. `lines` are keyed by whether they are a laboratory's."""
    local = partial(_local, zone=zone)
    traces = [
        {
            "x": list(map(local, shown[:, 0].tolist())),
            "y": shown[:, 1].tolist(),
            "mode": "lines+markers" if is_lab or len(shown) < 30 else "lines",
            "line": {"color": _INK, "width": 1 if is_lab else 1.4, "dash": "dot" if is_lab else "solid"},
            "marker": {"symbol": "diamond" if is_lab else "circle", "size": 7},
            "cliponaxis": False,
            "hovertemplate": f"%{{y}} {field.unit}, %{{x|%Y-%m-%d %H:%M}}<extra>{LAB if is_lab else ''}</extra>",
        }
        for is_lab, shown in sorted(lines.items())
    ]
    points = np.concatenate(list(lines.values()))
    (first_time, first_value), last_time = points[points[:, 0].argmin()].tolist(), float(points[:, 0].max())
    shapes, labels = [], []
    if indicator:
        worst = max(indicator.grade(float(extreme(points[:, 1]))) for extreme in (np.min, np.max))
        # The worst limit that was passed and the next one, or the first if none was.
        for grade in sorted({max(worst, 2), min(worst + 1, 4)} & set(indicator.grades)):
            bound, colour = indicator.bound(grade), _LIMIT_COLOURS[grade] if worst >= grade else _GREY
            shapes.append(
                {
                    "type": "line",
                    "xref": "paper",
                    "x0": 0,
                    "x1": 1,
                    "y0": bound,
                    "y1": bound,
                    "line": {"color": colour, "width": 1, "dash": "dash"},
                }
            )
            # The label goes on the side of the line where the first readings are not.
            crowded = first_value < bound < 0.4 * indicator.bound(min(worst + 1, 4))
            side = "bottom" if crowded else "top"
            label = {"xref": "paper", "x": 0, "y": bound, "xanchor": "left", "yanchor": side, "showarrow": False}
            labels.append(
                label
                | {"text": f"grade {grade}: {bound:g}", "bgcolor": "#ffffffd0", "font": {"color": colour, "size": 11}}
            )
    end = max([last_time, *(time for time, _, _ in marks)])
    for time, letters, text in _thinned(marks, first_time, end):
        at, dotted = local(time), {"color": _GREY, "width": 1, "dash": "dot"}
        shapes.append(
            {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": at, "x1": at, "layer": "below", "line": dotted}
        )
        # Above the plot, since an alarm is often raised by the newest and highest point.
        labels.append(
            {
                "yref": "paper",
                "y": 1,
                "x": at,
                "yanchor": "bottom",
                "showarrow": False,
                "text": letters,
                "hovertext": text,
            }
        )
    title = field.label[0].upper() + field.label[1:]
    room = max(0.04 * (end - first_time), 3600)
    return _figure(
        "trend",
        title,
        traces,
        margin={"l": 52, "r": 14, "t": 20, "b": 42},
        xaxis=_axis(
            type="date",
            range=[local(first_time - room), local(end + room)],
            nticks=4,
            tickangle=0,
            tickformatstops=[_MONTH_TICKS],
        ),
        yaxis=_axis(field.unit, rangemode="tozero"),
        shapes=shapes,
        annotations=labels,
    )


def duval_figure(health: Health, trends: Trends, zone: tzinfo) -> Chart | None:
    """The last sample of each of the latest days, with gases that arrived one at a time put together."""
    read = (
        (time, line.field, value)
        for line, points in trends.lines.items()
        if line.kind == DGA and line.field in _TRIANGLE_GASES
        for time, value in points[-_TRIANGLE_READINGS:].tolist()
    )
    gases: dict[str, float] = {}
    daily: dict[float, tuple[float, dict[str, float]]] = {}
    for time, gas, value in sorted(read):
        gases = gases | {gas: value}
        daily[time // 86_400] = time, gases
    recent = ((time, percentages(each, *_TRIANGLE_GASES)) for time, each in list(daily.values())[-_TRIANGLE_SAMPLES:])
    samples = [(f"{datetime.fromtimestamp(time, zone):%Y-%m-%d}", *shares) for time, shares in recent if shares]
    if not samples or (fluid := fluid_of(health.asset.policy)) not in TRIANGLE_LINES:
        return None
    traces: list[Chart] = []
    for fault, corners in triangle_outlines(fluid).items():
        ch4, c2h4, c2h2 = zip(*corners, corners[0], strict=True)
        fill = "#f6dfb8" if fault == health.fault else "#f7f8f9"
        traces.append(
            {
                "a": ch4,
                "b": c2h2,
                "c": c2h4,
                "mode": "lines",
                "fill": "toself",
                "fillcolor": fill,
                "line": {"color": _GREY, "width": 1},
                "hoverinfo": "skip",
            }
        )
    centres = {
        "PD": (97, 1, 2),
        "T1": (83, 3, 14),
        "T2": (98 - (middle := sum(TRIANGLE_LINES[fluid][1:]) // 2), 2, middle),
        "T3": (15, 8, 77),
        "D1": (35, 54, 11),
        "D2": (20, 42, 38),
        "DT": (32, 21, 47),
    }
    sides = ["bottom center" if fault == "PD" else "middle center" for fault in centres]
    traces.append(
        dict(zip("abc", zip(*centres.values(), strict=True), strict=True))
        | {"mode": "text", "text": list(centres), "hoverinfo": "skip", "cliponaxis": False, "textposition": sides}
    )
    for chosen, marker in (
        (samples[:-1], {"color": _GREY, "size": 5}),
        (samples[-1:], {"color": _INK, "size": 12, "symbol": "x"}),
    ):
        columns = dict(zip(("text", "a", "b", "c"), zip(*chosen, strict=True), strict=False))
        hover = "%{text}: CH4 %{a:.0f} %, C2H2 %{b:.0f} %, C2H4 %{c:.0f} %<extra></extra>"
        if chosen:
            traces.append(columns | {"mode": "markers", "marker": marker, "hovertemplate": hover, "cliponaxis": False})
    axes = {
        f"{axis}axis": {"title": {"text": f"% {gas}"}, "showgrid": False, "tickvals": [20, 40, 60, 80]}
        for axis, gas in zip("abc", ("CH4", "C2H2", "C2H4"), strict=True)
    }
    layout = {"ternary": {"sum": 100, "bgcolor": _PAPER, **axes}, "margin": {"l": 64, "r": 64, "t": 48, "b": 60}}
    title = f"Duval triangle {1 if fluid == 'mineral' else 3}"
    return _figure("duval", title, [trace | {"type": "scatterternary"} for trace in traces], **layout)
