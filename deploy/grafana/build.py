"""Writes the dashboards. Run `python deploy/grafana/build.py` after changing this; a test holds the two together."""

import json
import re
from pathlib import Path

SOURCE = {"type": "influxdb", "uid": "substation-influxdb"}
# Without :regex, Grafana leaves a name that starts with a digit, such as 132/33kV, unescaped.
SITE = '"site" =~ /^${site:regex}$/'
ASSET = f'{SITE} AND "asset" =~ /^${{asset:regex}}$/'
CELL = f'{SITE} AND "cell" =~ /^${{cell:regex}}$/'
# The timer assesses each asset and cell at least daily. Without a bound, InfluxDB would open every year's shard.
RECENT_DAYS = 7
RECENT = f"time > now() - {RECENT_DAYS}d"
# Grey is normal, and colour is kept for what is not.
PLAIN, BLUE, ORANGE, RED = "text", "blue", "orange", "red"
ASSET_LINK = (
    "/d/substation-asset?var-site=${__data.fields.site:percentencode}&var-asset=${__data.fields.asset:percentencode}"
)


def target(query, name="A", form="time_series", alias="$col"):
    return {"refId": name, "datasource": SOURCE, "rawQuery": True, "query": query, "resultFormat": form, "alias": alias}


def override(name, **properties):
    listed = [{"id": key.replace("custom_", "custom."), "value": value} for key, value in properties.items()]
    return {"matcher": {"id": "byName", "options": name}, "properties": listed}


def steps(*pairs):
    return {
        "mode": "absolute",
        "steps": [{"value": value, "color": colour} for value, colour in ((None, PLAIN), *pairs)],
    }


def fixed(colour):
    return {"mode": "fixed", "fixedColor": colour}


def panel(kind, title, targets, size, defaults, overrides=(), **more):
    config = {"defaults": defaults, "overrides": list(overrides)}
    grid = {"w": size[0], "h": size[1]}
    return {
        "type": kind,
        "title": title,
        "datasource": SOURCE,
        "targets": targets,
        "gridPos": grid,
        "fieldConfig": config,
        **more,
    }


def graph(title, targets, unit, axis, size=(6, 7), overrides=(), colour=PLAIN, custom=None, **defaults):
    """With no `colour`, each line has its own."""
    custom = {"axisLabel": axis, "spanNulls": True, "showPoints": "auto", "axisSoftMin": 0} | (custom or {})
    style = {"unit": unit, "custom": custom, "color": fixed(colour) if colour else {"mode": "palette-classic"}}
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom"},
        "tooltip": {"mode": "multi"},
    }
    # Grafana rounds an interval of over six weeks up to "1y", which InfluxQL refuses. With this many points, and not
    # one for each pixel of a narrow panel, that takes a range of over 200 years.
    return panel("timeseries", title, targets, size, style | defaults, overrides, options=options) | {
        "maxDataPoints": 2000
    }


def table(title, query, size, overrides, order, *, timed=False, description=""):
    # Grafana gives tag columns in no fixed order.
    tags = re.findall(r'"(\w+)"', query.rpartition("GROUP BY")[2])
    places = {name: place for place, name in enumerate(dict.fromkeys([*tags, *re.findall(r'AS "(\w+)"', query)]))}
    hide = [] if timed else [{"id": "organize", "options": {"excludeByName": {"Time": True}, "indexByName": places}}]
    defaults = {"custom": {"filterable": True, "inspect": True}}
    options = {"showHeader": True, "sortBy": [{"displayName": order, "desc": True}]}
    targets = [target(query, form="table", alias="")]
    return panel(
        "table",
        title,
        targets,
        size,
        defaults,
        overrides,
        options=options,
        transformations=hide,
        description=description,
    )


def stat(title, field, unit, thresholds=None, **defaults):
    """Of the asset's latest value, however old. Unless the field is named, Grafana shows only numbers."""
    query = f'SELECT {latest(field)} FROM "asset_health" WHERE {ASSET}'
    reduce = {"calcs": ["lastNotNull"], "fields": f"/^{field}$/"}
    options = {"reduceOptions": reduce, "colorMode": "value", "graphMode": "none", "text": {"valueSize": 28}}
    style = {"unit": unit, "color": {"mode": "thresholds"}, "thresholds": thresholds or steps(), "noValue": "unknown"}
    return panel("stat", title, [target(query, form="table", alias="")], (3, 3), style | defaults, options=options)


def variable(name, measurement, where="", *, several=True):
    query = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{name}"' + (f" WHERE {where}" if where else "")
    choice = {"multi": True, "includeAll": True, "allValue": ".*", "current": {"text": "All", "value": "$__all"}}
    common = {"type": "query", "name": name, "label": name.capitalize(), "datasource": SOURCE, "refresh": 1, "sort": 7}
    return common | {"query": query, "definition": query} | (choice if several else {})


def annotation(name, colour, query, text, tags):
    """The columns are given twice: newer Grafanas read `target`, and older ones the top level."""
    columns = {"query": query, "textColumn": text, "tagsColumn": tags}
    modern = columns | {"refId": "Anno", "fromAnnotations": True, "rawQuery": True}
    return {"name": name, "datasource": SOURCE, "enable": True, "iconColor": colour, **columns, "target": modern}


def dashboard(name, title, since, variables, panels, annotations=()):
    x = y = tallest = 0
    for number, each in enumerate(panels, start=1):
        grid = each["gridPos"]
        if x + grid["w"] > 24:
            x, y, tallest = 0, y + tallest, 0
        each["id"], grid["x"], grid["y"] = number, x, y
        x, tallest = x + grid["w"], max(tallest, grid["h"])
    return {
        "uid": f"substation-{name}",
        "title": title,
        "tags": ["substation-monitor"],
        "schemaVersion": 39,
        "editable": False,
        "timezone": "browser",
        "graphTooltip": 1,
        "refresh": "1m",
        "time": {"from": f"now-{since}", "to": "now"},
        "links": [{"type": "dashboards", "title": "Substation Monitor", "tags": ["substation-monitor"]}],
        "templating": {"list": variables},
        "annotations": {"list": list(annotations)},
        "panels": panels,
    }


def latest(*fields):
    return ", ".join(f'last("{field}") AS "{field}"' for field in fields)


def in_service(fields, where, by):
    """Each asset's latest values. One that is retired, renamed or merged ends with a point of condition 0."""
    needed = dict.fromkeys(("condition", *fields))
    inner = f'SELECT {latest(*needed)} FROM "asset_health" WHERE {where} AND {RECENT} GROUP BY {by}'
    columns = ", ".join(f'"{field}" AS "{field}"' for field in fields)
    # With the bound on the inner query alone, InfluxDB 1.6 takes ten times as long.
    return f'SELECT {columns} FROM ({inner}) WHERE "condition" > 0 AND {RECENT} GROUP BY {by}'


def over_time(select, measurement, where, by=""):
    return (
        f'SELECT {select} FROM "{measurement}" WHERE {where} AND $timeFilter GROUP BY time($__interval){by} fill(none)'
    )


def colours(**by_word):
    return [{"type": "value", "options": {word: {"color": colour} for word, colour in by_word.items()}}]


CONDITIONS = steps((2, BLUE), (3, ORANGE), (4, RED))
COLOURED_TEXT = {"type": "color-text"}
TO_ASSET = override("asset", links=[{"title": "Open this asset", "url": ASSET_LINK}], custom_width=130)
SEVERITY = override(
    "severity",
    custom_cellOptions=COLOURED_TEXT,
    custom_width=100,
    thresholds=steps(),
    mappings=colours(advisory=BLUE, warning=ORANGE, critical=RED),
)
OIL = colours(fair=BLUE, poor=ORANGE)
# Any active hazard at all means that a fault is gassing.
GASSING = steps((1e-9, ORANGE))
DASHED = {"fill": "dash", "dash": [8, 6]}
SAMPLES = {"showPoints": "always"}
MINUTES = "time:YYYY-MM-DD HH:mm"
WRAPPED = {"type": "auto", "wrapText": True}
WHY = override("reasons", displayName="Why", custom_cellOptions=WRAPPED)


def narrow(*names):
    return [override(name, custom_width=140) for name in names]


def over_last(span, graphs):
    """Grafana keeps this span unless the viewer picks dates."""
    return [each | {"timeFrom": span} for each in graphs]


def band(upper, lower):
    edge = {"custom_lineWidth": 0, "custom_showPoints": "never"}
    return [override(upper, custom_fillBelowTo=lower, custom_fillOpacity=15, **edge), override(lower, **edge)]


def fleet():
    def column(field, title, width, **more):
        return override(field, displayName=title, custom_width=width, custom_filterable=False, **more)

    coloured = {"custom_cellOptions": COLOURED_TEXT}
    columns = [
        column("condition", "Condition", 110, thresholds=CONDITIONS, **coloured),
        column("condition_known", "Measured", 100),
        column("wear_condition", "Wear", 75, thresholds=CONDITIONS, **coloured),
        column("risk", "Fails in a year", 150, unit="percentunit", decimals=1),
        column("money_at_risk_per_year", "Money at risk", 135, unit="locale", decimals=0),
        column(
            "active_hazard_per_year", "Active hazard", 135, unit="suffix:/y", decimals=2, thresholds=GASSING, **coloured
        ),
        column("gassing_probability", "Gassing", 95, unit="percentunit", decimals=0),
        column("mrl_years", "Life left", 100, unit="suffix: y", decimals=1),
        column("age_years", "Age", 75, unit="suffix: y", decimals=0),
        column("fault", "Duval", 85),
        column("oil_quality", "Oil", 70, thresholds=steps(), mappings=OIL, **coloured),
        column("dp_estimate", "Paper DP", 110, decimals=0),
        column("winding_hot_spot_c", "Hot spot", 105, unit="celsius", decimals=0),
        column("last_reading", "Last reading", 150, unit=MINUTES),
        override("reasons", displayName="Why", custom_minWidth=300),
    ]
    query = in_service([each["matcher"]["options"] for each in columns], ASSET, '"site", "asset"')
    note = (
        f"Each asset's latest assessment, if the daemon made one in the last {RECENT_DAYS} days. An asset with no date"
        " is ranked as if 30 years old. Money at risk is for a year, in the register's currency."
    )
    columns += [TO_ASSET, *narrow("site")]
    ranking = table("Assets, worst first", query, (24, 20), columns, "Fails in a year", description=note)
    variables = [variable("site", "asset_health"), variable("asset", "asset_health", SITE)]
    return dashboard("fleet", "Fleet", f"{RECENT_DAYS}d", variables, [ranking]) | {"timepicker": {"hidden": True}}


def lines(measurement, reduce, names):
    """A line for each field of one asset, under the name given."""
    select = ", ".join(f'{reduce}("{field}") AS "{name}"' for field, name in names.items())
    return [target(over_time(select, measurement, ASSET))]


def headline():
    gone = [{"type": "value", "options": {"0": {"text": "not in service"}}}]
    return [
        stat("Condition, 1 to 4", "condition", "none", CONDITIONS, mappings=gone),
        stat("Survives a year", "sf_1y", "percentunit", decimals=2),
        stat("Survives ten years", "sf_10y", "percentunit", decimals=1),
        stat("Mean life left", "mrl_years", "suffix: years", decimals=1),
        stat("Active hazard", "active_hazard_per_year", "suffix: a year", GASSING, decimals=2),
        stat("Money at risk a year", "money_at_risk_per_year", "locale", decimals=0),
        stat("Oil", "oil_quality", "none", mappings=OIL),
        stat("Paper DP", "dp_estimate", "none", decimals=0),
    ]


def outlook():
    life = {"mrl_years": "mean", "life_p10_years": "10th percentile", "life_p90_years": "90th percentile"}
    spread = band("90th percentile", "10th percentile")
    grades = lines("asset_health", "max", {"condition": "condition", "observed_condition": "observed"})
    observed = [override("observed", color=fixed(BLUE), custom_lineStyle=DASHED)]
    stepped = {"lineInterpolation": "stepAfter"}
    percentiles = {"active_hazard_low": "10th percentile", "active_hazard_high": "90th percentile"}
    hazards = {"hazard_per_year": "whole", "active_hazard_per_year": "active fault"} | percentiles
    gassing = lines("asset_health", "max", {"gassing_probability": "chance of gassing"})
    active = [override("active fault", color=fixed(ORANGE), custom_lineStyle=DASHED)]
    money = lines("asset_health", "max", {"money_at_risk_per_year": "money at risk"})
    return [
        graph("Residual life", lines("asset_health", "mean", life), "none", "years", overrides=spread),
        graph(
            "Condition", grades, "none", "grade, 1 to 4", overrides=observed, custom=stepped, min=1, max=4, decimals=0
        ),
        graph("Hazard", lines("asset_health", "max", hazards), "none", "failures a year", overrides=active + spread),
        graph("Chance of gassing", gassing, "percentunit", "probability", custom=stepped, min=0, max=1),
        graph("Money at risk", money, "short", "a year"),
    ]


def gas(name):
    measured = target(over_time(f'max("{name}") AS "{name.upper()}"', "dga", ASSET))
    limit = target(over_time(f'last("{name}") AS "limit"', "gas_limit", ASSET), "B")
    dashed = override("limit", color=fixed(ORANGE), custom_lineStyle=DASHED, custom_showPoints="never")
    return graph(name.upper(), [measured, limit], "none", "ppm", overrides=[dashed], custom=SAMPLES | {"pointSize": 3})


def tests_of_parts():
    """Unlike parts have lines of their own."""

    def excess(name, expression, label):
        # Subtracting within each survey keeps one's hot spot from meeting another's reference.
        surveys = f'SELECT {expression} AS "k" FROM "thermography" WHERE {ASSET} AND $timeFilter GROUP BY "part"'
        query = f'SELECT max("k") AS "{label}" FROM ({surveys}) WHERE $timeFilter'
        return target(f'{query} GROUP BY time($__interval), "part" fill(none)', name, alias="$tag_part $col")

    tan_delta = over_time('max("tan_delta_percent") AS "tan delta"', "insulation", ASSET, ', "part"')
    excesses = [
        excess("A", '"delta_t_k"', "excess"),
        excess("B", '"hotspot_c" - "reference_c"', "over reference"),
        excess("C", '"hotspot_c" - "ambient_c"', "over ambient"),
    ]
    return [
        graph("Tan delta", [target(tan_delta, alias="$tag_part $col")], "none", "%", colour=None, custom=SAMPLES),
        graph("Temperature excess", excesses, "none", "K, as measured", colour=None, custom=SAMPLES),
    ]


def equipment():
    """Tap changers, bushings, windings, breakers and arresters, with a line for each part."""

    def by_part(title, measurement, reduce, field, axis):
        query = over_time(f'{reduce}("{field}") AS "{title.lower()}"', measurement, ASSET, ', "part"')
        return graph(title, [target(query, alias="$tag_part $col")], "none", axis, colour=None, custom=SAMPLES)

    gases = lines("tap_changer", "max", {gas: gas.upper() for gas in ("c2h2", "c2h4", "ch4")})
    corrected = lines("asset_health", "min", {"sf6_pressure_20c_kpa": "pressure at 20 °C"})
    return [
        graph("Tap changer gas", gases, "none", "ppm", colour=None, custom=SAMPLES),
        by_part("Capacitance", "insulation", "max", "capacitance_pf", "pF"),
        by_part("Hydrogen in bushings", "bushing", "max", "h2", "ppm"),
        by_part("Winding resistance", "windings", "max", "winding_resistance_milliohm", "mΩ"),
        graph("SF6", corrected, "none", "kPa absolute", custom=SAMPLES | {"axisSoftMin": None}),
        by_part("Opening time", "breaker", "max", "opening_time_ms", "ms"),
        by_part("Resistive current", "arrester", "max", "resistive_current_ua", "µA"),
    ]


def components():
    fields = latest("condition", "hazard_per_year", "reasons")
    query = f'SELECT {fields} FROM "component" WHERE {ASSET} AND {RECENT} GROUP BY "part", "component"'
    columns = [
        override(
            "condition",
            displayName="Condition",
            custom_width=110,
            thresholds=CONDITIONS,
            custom_cellOptions=COLOURED_TEXT,
        ),
        override("hazard_per_year", displayName="Adds to the hazard", custom_width=170, unit="suffix:/y", decimals=3),
        WHY,
        *narrow("part", "component"),
    ]
    return table("Components, worst first", query, (24, 8), columns, "Condition")


def oil_and_paper():
    def oil(title, field, worst, axis):
        return graph(title, lines("oil", worst, {field: title.lower()}), "none", axis, custom=SAMPLES)

    paper = lines("asset_health", "min", {"dp_estimate": "estimate", "dp_low": "lowest", "dp_high": "highest"})
    spread = band("highest", "lowest")
    return [
        oil("Breakdown voltage", "breakdown_kv", "min", "kV"),
        oil("Acidity", "acidity_mg_koh_g", "max", "mg KOH/g"),
        oil("Interfacial tension", "interfacial_tension_mn_m", "min", "mN/m"),
        graph("Paper", paper, "none", "DP; new is 1000", overrides=spread, custom={"lineInterpolation": "stepAfter"}),
    ]


def loading():
    heat = lines("asset_health", "max", {"winding_hot_spot_c": "winding hot spot", "top_oil_c": "top oil"})
    ageing = lines("asset_health", "max", {"ageing_rate": "ageing rate"})
    return [
        graph("Load", lines("loading", "max", {"load_percent": "load"}), "none", "% of rating"),
        graph("Temperatures", heat, "none", "°C", overrides=[override("top oil", color=fixed(BLUE))]),
        graph("Paper ageing", ageing, "none", "times normal"),
    ]


def asset():
    gases = [gas(name) for name in ("h2", "ch4", "c2h2", "c2h4", "c2h6", "co", "co2")]
    told = [override("gassing_since", displayName="Gassing since", custom_width=190), WHY]
    told.append(override("paper_involved", displayName="Paper involved", custom_width=130))
    fields = ", ".join(map(latest, ("gassing_since", "paper_involved", "reasons")))
    why = table("Assessment", f'SELECT {fields} FROM "asset_health" WHERE {ASSET}', (24, 5), told, "Why")
    # In one year, a yearly test shows no trend and a daily cycle is a blur.
    tests = over_last("10y", [*tests_of_parts(), *oil_and_paper(), *equipment()])
    panels = [*headline(), why, components(), *outlook(), *gases, *tests, *over_last("7d", loading())]
    raised = f'SELECT "message", "rule", "severity", "event" FROM "alarm" WHERE {ASSET} AND $timeFilter'
    raised += ' AND "event" =~ /^(raised|escalated|extended)$/'
    work = f'SELECT "note", "action" FROM "maintenance" WHERE {ASSET} AND $timeFilter'
    annotations = [
        annotation("Alarms", RED, raised, "message", "rule,severity"),
        annotation("Maintenance", BLUE, work, "note", ""),
    ]
    variables = [
        variable("site", "asset_health", several=False),
        variable("asset", "asset_health", SITE, several=False),
    ]
    return dashboard("asset", "Transformer", "1y", variables, panels, annotations)


def cells():
    fields = latest("q_year", "q_posterior", "coverage", "reasons")
    columns = [
        override("q_year", displayName="Fails within a year", unit="percentunit", decimals=2, custom_width=190),
        override("q_posterior", displayName="Posterior", decimals=3),
        override("coverage", displayName="Coverage", unit="percentunit"),
        WHY,
        *narrow("site", "cell", "q_posterior", "coverage"),
    ]
    note = "The chance is if nothing is done. The paper's posterior covers a whole life, and so mostly follows age."
    history = over_time('max("q_year")', "cell_risk", CELL, ', "site", "cell"')
    scores = in_service(("fuzzy_score", "reasons"), f'{CELL} AND "cell" =~ /./', '"site", "cell", "asset"')
    devices = [
        TO_ASSET,
        override("fuzzy_score", displayName="Score", decimals=3),
        WHY,
        *narrow("site", "cell", "fuzzy_score"),
    ]
    panels = [
        table(
            "Cells, worst first",
            f'SELECT {fields} FROM "cell_risk" WHERE {CELL} AND {RECENT} GROUP BY "site", "cell"',
            (24, 9),
            columns,
            "Fails within a year",
            description=note,
        ),
        table("Devices", scores, (24, 9), devices, "Score"),
        graph(
            "Chance of failing within a year",
            [target(history, alias="$tag_site/$tag_cell")],
            "percentunit",
            "if nothing is done",
            (24, 8),
            colour=None,
        ),
    ]
    return dashboard(
        "cells", "Cells", "30d", [variable("site", "cell_risk"), variable("cell", "cell_risk", SITE)], panels
    )


def alarms():
    fields, by = ("level", "severity", "state", "since", "message"), 'GROUP BY "site", "asset", "rule"'
    inner = f'SELECT {latest(*fields)} FROM "alarm_state" WHERE {ASSET} {by}'
    standing = f"""SELECT "{'", "'.join(fields)}" FROM ({inner}) WHERE "state" != 'normal' {by}"""
    events = (
        f'SELECT "site", "asset", "rule", "event", "severity", "operator", "message" FROM "alarm" WHERE {ASSET}'
        " AND $timeFilter ORDER BY time DESC LIMIT 500"
    )

    def own(title, select, unit, axis, **more):
        """The daemon reports every 15 seconds, so an empty interval of 30 or more is an outage, and is left a gap."""
        query = (
            f'SELECT {select} FROM "monitor_daemon" WHERE $timeFilter GROUP BY time($__interval), "worker" fill(null)'
        )
        targets, gaps = [target(query, alias="$tag_worker")], {"spanNulls": False, "axisSoftMax": 1}
        return graph(title, targets, unit, axis, (8, 7), colour=None, custom=gaps, **more) | {"interval": "30s"}

    columns = [SEVERITY, *narrow("site", "asset", "rule")]
    since = override("since", unit=MINUTES, custom_width=150)
    whole = override("message", custom_cellOptions=WRAPPED)
    when = override("Time", custom_width=170)
    panels = [
        table(
            "Alarms that are not back to normal",
            standing,
            (24, 16),
            [*columns, whole, since, override("level", custom_width=90), *narrow("state")],
            "level",
        ),
        table("Alarm events", events, (24, 9), [*columns, when, *narrow("event", "operator")], "Time", timed=True),
        own("Intake", 'mean("readings_per_second")', "short", "readings a second"),
        own("Receipt to commit", 'max("lag_seconds")', "s", "longest wait"),
        own("Outbox", 'max("outbox_depth")', "short", "letters waiting", decimals=0),
        own("Refused since start", 'max("refusals_total")', "short", "inputs", decimals=0),
        own("Broker connection", 'min("mqtt_up")', "bool_on_off", "subscribed"),
        own("Parts failing", 'max("faults")', "short", "parts", decimals=0),
    ]
    variables = [variable("site", "asset_health"), variable("asset", "asset_health", SITE)]
    return dashboard("alarms", "Alarms and daemon health", "7d", variables, panels)


def files():
    return {f"{build.__name__}.json": json.dumps(build(), indent=1) + "\n" for build in (fleet, asset, cells, alarms)}


if __name__ == "__main__":
    for file_name, text in files().items():
        (Path(__file__).parent / "dashboards" / file_name).write_text(text, encoding="utf-8")
