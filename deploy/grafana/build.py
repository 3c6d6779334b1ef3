"""Writes the dashboards. Run `python deploy/grafana/build.py` after changing this; a test holds the two together."""

import json
import re
from pathlib import Path

SOURCE = {"type": "influxdb", "uid": "substation-influxdb"}
# Without :regex, Grafana leaves a name that starts with a digit, such as 132/33kV, unescaped.
SITE = '"site" =~ /^${site:regex}$/'
ASSET = f'{SITE} AND "asset" =~ /^${{asset:regex}}$/'
CELL = f'{SITE} AND "cell" =~ /^${{cell:regex}}$/'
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


def graph(title, targets, unit, axis, size=(8, 7), overrides=(), line="linear", colour=PLAIN, **defaults):
    custom = {"axisLabel": axis, "spanNulls": True, "showPoints": "auto", "lineInterpolation": line, "axisSoftMin": 0}
    style = {"unit": unit, "custom": custom, "color": fixed(colour) if colour else {"mode": "palette-classic"}}
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom"},
        "tooltip": {"mode": "multi"},
    }
    return panel("timeseries", title, targets, size, style | defaults, overrides, options=options)


def table(title, query, size, overrides, order, *, timed=False, description=""):
    """A table of latest values has no time filter, so that a yearly sample does not drop out of it."""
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


def stat(title, query, unit, thresholds=None, **defaults):
    options = {"reduceOptions": {"calcs": ["lastNotNull"]}, "colorMode": "value", "graphMode": "none"}
    style = {"unit": unit, "color": {"mode": "thresholds"}, "thresholds": thresholds or steps(), **defaults}
    return panel("stat", title, [target(query, form="table", alias="")], (6, 4), style, options=options)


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


def over_time(select, measurement, where, by=""):
    return (
        f'SELECT {select} FROM "{measurement}" WHERE {where} AND $timeFilter GROUP BY time($__interval){by} fill(none)'
    )


CONDITIONS = steps((2, BLUE), (3, ORANGE), (4, RED))
COLOURED_TEXT = {"type": "color-text"}
TO_ASSET = override("asset", links=[{"title": "Open this asset", "url": ASSET_LINK}], custom_width=130)
SEVERITY = override(
    "severity",
    custom_cellOptions=COLOURED_TEXT,
    custom_width=100,
    thresholds=steps(),
    mappings=[
        {
            "type": "value",
            "options": {n: {"color": c} for n, c in (("advisory", BLUE), ("warning", ORANGE), ("critical", RED))},
        }
    ],
)


def narrow(*names):
    return [override(name, custom_width=140) for name in names]


def fleet():
    fields = ("condition", "risk", "mrl_years", "age_years", "fault", "last_reading", "reasons")
    columns = [
        TO_ASSET,
        override("condition", displayName="Condition (1-4)", thresholds=CONDITIONS, custom_cellOptions=COLOURED_TEXT),
        override("risk", displayName="Fails within a year", unit="percentunit", decimals=2),
        override("mrl_years", displayName="Life left", unit="suffix: years", decimals=1),
        override("age_years", displayName="Age", unit="suffix: years", decimals=0),
        override("fault", displayName="Duval", custom_width=80),
        override("last_reading", displayName="Last reading", custom_width=180),
        override("reasons", displayName="Why"),
        *narrow("site", "condition", "risk", "mrl_years", "age_years"),
    ]
    # An asset that is retired, renamed or merged ends with a point of condition 0.
    by = 'GROUP BY "site", "asset"'
    inner = f'SELECT {latest(*fields)} FROM "asset_health" WHERE {ASSET} {by}'
    query = f"""SELECT "{'", "'.join(fields)}" FROM ({inner}) WHERE "condition" > 0 {by}"""
    note = (
        "Each asset's latest assessment, whatever the time range. An asset with no date is ranked as if 30 years old."
    )
    ranking = table("Assets, worst first", query, (24, 20), columns, "Fails within a year", description=note)
    variables = [variable("site", "asset_health"), variable("asset", "asset_health", SITE)]
    return dashboard("fleet", "Fleet", "30d", variables, [ranking])


def asset():
    def now(field):
        return f'SELECT {latest(field)} FROM "asset_health" WHERE {ASSET}'

    def gas(name):
        measured = target(over_time(f'max("{name}") AS "{name.upper()}"', "dga", ASSET))
        limit = target(over_time(f'last("{name}") AS "limit"', "gas_limit", ASSET), "B")
        dashed = override(
            "limit", color=fixed(ORANGE), custom_lineStyle={"fill": "dash", "dash": [8, 6]}, custom_showPoints="never"
        )
        return graph(name.upper(), [measured, limit], "ppm", "ppm", (6, 7), [dashed])

    lines = {"mrl_years": "mean", "life_p10_years": "10th percentile", "life_p90_years": "90th percentile"}
    band = ", ".join(f'mean("{field}") AS "{name}"' for field, name in lines.items())
    edges = [
        override("90th percentile", custom_fillBelowTo="10th percentile", custom_fillOpacity=15, custom_lineWidth=0),
        override("10th percentile", custom_lineWidth=0),
    ]
    grades = 'max("condition") AS "condition", max("observed_condition") AS "observed"'
    tan_delta = over_time('max("tan_delta_percent") AS "tan delta"', "insulation", ASSET)
    excess = over_time('max("delta_t_k") AS "excess"', "thermography", ASSET)
    panels = [
        stat("Condition, 1 to 4", now("condition"), "none", CONDITIONS),
        stat("Survives a year", now("sf_1y"), "percentunit", decimals=2),
        stat("Survives ten years", now("sf_10y"), "percentunit", decimals=1),
        stat("Mean life left", now("mrl_years"), "suffix: years", decimals=1),
        graph("Residual life", [target(over_time(band, "asset_health", ASSET))], "suffix: y", "years", (12, 8), edges),
        graph(
            "Condition",
            [target(over_time(grades, "asset_health", ASSET))],
            "none",
            "grade, 1 to 4",
            (12, 8),
            [override("observed", custom_lineStyle={"fill": "dot", "dash": [0, 6]})],
            line="stepAfter",
            min=1,
            max=4,
            decimals=0,
        ),
        *(gas(name) for name in ("h2", "ch4", "c2h2", "c2h4", "c2h6", "co", "co2")),
        graph("Tan delta", [target(tan_delta)], "percent", "%", (6, 7)),
        graph("Temperature excess", [target(excess)], "kelvin", "K", (6, 7)),
    ]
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
        override("q_year", displayName="Fails within a year", unit="percentunit", decimals=2),
        override("q_posterior", displayName="Posterior", decimals=3),
        override("coverage", displayName="Coverage", unit="percentunit"),
        override("reasons", displayName="Why"),
        *narrow("site", "cell", "q_year", "q_posterior", "coverage"),
    ]
    note = "The chance is if nothing is done. The paper's posterior covers a whole life, and so mostly follows age."
    history = over_time('max("q_year")', "cell_risk", CELL, ', "site", "cell"')
    scores = f'SELECT {latest("fuzzy_score", "reasons")} FROM "asset_health" WHERE {CELL} AND "cell" =~ /./'
    scores += ' GROUP BY "site", "cell", "asset"'
    devices = [
        TO_ASSET,
        override("fuzzy_score", displayName="Score", decimals=3),
        *narrow("site", "cell", "fuzzy_score"),
    ]
    panels = [
        table(
            "Cells, worst first",
            f'SELECT {fields} FROM "cell_risk" WHERE {CELL} GROUP BY "site", "cell"',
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

    def own(title, select, unit, axis):
        query = (
            f'SELECT {select} FROM "monitor_daemon" WHERE $timeFilter GROUP BY time($__interval), "worker" fill(none)'
        )
        return graph(title, [target(query, alias="$tag_worker")], unit, axis, colour=None)

    columns = [SEVERITY, *narrow("site", "asset", "rule")]
    panels = [
        table(
            "Alarms that are not back to normal",
            standing,
            (24, 9),
            [*columns, *narrow("level", "state", "since")],
            "level",
        ),
        table("Alarm events", events, (24, 9), [*columns, *narrow("event", "operator", "Time")], "Time", timed=True),
        own("Intake", 'mean("readings_per_second")', "suffix: /s", "readings a second"),
        own("Receipt to commit", 'max("lag_seconds")', "s", "seconds"),
        own("Outbox", 'max("outbox_depth")', "short", "letters waiting"),
        own("Refused since start", 'max("refusals_total")', "short", "inputs"),
        own("Broker connection", 'min("mqtt_up")', "bool_on_off", "subscribed"),
        own("Parts failing", 'max("faults")', "short", "parts"),
    ]
    variables = [variable("site", "asset_health"), variable("asset", "asset_health", SITE)]
    return dashboard("alarms", "Alarms and daemon health", "7d", variables, panels)


def files():
    return {f"{build.__name__}.json": json.dumps(build(), indent=1) + "\n" for build in (fleet, asset, cells, alarms)}


if __name__ == "__main__":
    for file_name, text in files().items():
        (Path(__file__).parent / "dashboards" / file_name).write_text(text, encoding="utf-8")
