"""The public surface. A line in surface.txt is a promise: add lines, and never remove or change one."""

import inspect
import re
import typing
from pathlib import Path

import typer.main
from pydantic import BaseModel

from monitor import models
from monitor.assessment.catalogue import KINDS, RULES
from monitor.assessment.planning.terms import PlanTerms
from monitor.assessment.policies import DEFAULTS
from monitor.assets.entry import dotted
from monitor.cli import app
from monitor.services.reports import listings
from monitor.services.reports.reporting import plan_for
from monitor.services.workspace import MQTT_ALARMS, MQTT_RESULTS
from monitor.settings import Settings
from monitor.telemetry import Telemetry
from monitor.web.actions import ACTIONS
from monitor.web.server import Console
from tests.support.plant import HEALTHY, PAPERS_CELL

PROMISED = Path(__file__).with_name("surface.txt")
GROUPS = ("monitor", "calc", "notify", "readings", "imports", "assets", "users", "modbus", "mappings", "cases")


def python_names():
    for name in models.__all__:
        thing = getattr(models, name)
        yield f"python {name}"
        members = (
            [(f"{name}.{n}", m) for n, m in vars(thing).items() if inspect.isfunction(m) and n[0] != "_"]
            if inspect.isclass(thing)
            else []
        )
        for label, member in [(name, thing), *members]:
            if callable(member) and member is not models.InputError:
                for place, each in enumerate(inspect.signature(member).parameters.values()):
                    yield f"python {label}({each.name}{'' if each.kind == each.KEYWORD_ONLY else f' at {place}'})"


def commands(command, path):
    yield f"command {path}"
    yield from (f"command {path} {flag}" for parameter in command.params for flag in parameter.opts if flag[0] == "-")
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def models_in(annotation):
    if type(annotation) is type(BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from models_in(argument)


def keys(model, prefix):
    for name, field in model.model_fields.items():
        yield prefix + (field.alias or name)
        for inner in models_in(field.annotation):
            yield from keys(inner, f"{prefix}{name}.")


def outputs(plant):
    for asset, kind, values in [
        *PAPERS_CELL,
        ("T1", "dga", HEALTHY | {"c2h4": 300, "o2": -1}),
        ("T1", "insulation", {"part": "CH", "capacitance_pf": 2450}),
        ("T1", "oil", {"breakdown_kv": 60, "furan_2fal_ppm": 0.1}),
        *[("T1", "loading", {"load_percent": 60, "ambient_c": 10})] * 2,
        ("CVT-1", "maintenance", {"action": "repair"}),
    ]:
        plant.lab(asset, kind, **values)
    plant.wait()
    plant.import_rows([])
    plant.operator().set_service(("north", "D-01"), in_service=False)
    status = plant.status()
    shapes = {"status": status, "asset": status["assets"][0], "cell": status["cells"][0], "alarm": plant.alarms()[0]}
    shapes |= {
        "event": plant.events()[0],
        "reject": plant.store.rejects.latest()[0].as_json(),
        "reading": next(listings.readings(plant.workspace, "T1", None, (0, plant.now), only_voided=False)).as_json(),
        "import": plant.store.imports.all()[0].as_json(),
        "audit": next(plant.store.audit.entries()).as_json(),
        "diagnosis": status["assets"][0]["diagnosis"],
    }
    plan = plan_for(plant.workspace, None, PlanTerms(), plant.now).as_json()
    shapes |= {"plan": plan, "plan.asset": plan["assets"][0], "plan.spares": plan["spares"][0]}
    yield from (f"json {name}.{key}" for name, shape in shapes.items() for key in shape)
    for sink in (MQTT_ALARMS, MQTT_RESULTS):
        for letter in plant.store.outbox.peek(sink, 99):
            yield "topic " + re.sub("alarm/.*", "alarm/<rule>", re.sub("/north/[^/]+", "/<site>/<name>", letter.key))
    for line in plant.lines():
        series, fields, _ = re.sub(r'"(\\.|[^"])*"', '""', line).replace("\\ ", "_").split(" ")
        measurement, *tags = series.split(",")
        yield from (f"influxdb {measurement} tag {tag.partition('=')[0]}" for tag in tags)
        for name, _, value in (field.partition("=") for field in fields.split(",")):
            kind = "text" if value[0] == '"' else "integer" if value[-1] == "i" else "float"
            yield f"influxdb {measurement} {kind} {name}"


def surface(plant):
    telemetry = Telemetry()
    routes = Console(plant.workspace, telemetry, float, dict).application().router.routes()
    return {
        *python_names(),
        *commands(typer.main.get_command(app), "monitor"),
        *keys(Settings, "config "),
        *(f"profile {path}" for path in dotted(DEFAULTS["base"]) if path.count(".") < 2),
        *(f"reading {kind.name}.{name}" for kind in KINDS.values() for name in kind.fields),
        *(f"rule {rule}" for rule in RULES),
        *(
            f"route {route.method} {route.resource.canonical}"
            for route in routes
            if route.method != "HEAD" and "static" not in route.resource.canonical
        ),
        *(key for path, action in ACTIONS.items() for key in keys(action, f"route POST {path} ")),
        *(
            f"metric {name}"
            for name in re.findall(r"# TYPE (monitor_\w+)", telemetry.exposition().decode())
            if not name.endswith("_created")
        ),
        *outputs(plant),
    }


def test_the_public_surface_is_what_was_promised(make_plant):
    found, promised = (
        surface(make_plant(config="[influxdb]\n[profiles.default]\nreplacement_cost = 1\nfailure_cost = 9")),
        set(PROMISED.read_text(encoding="utf-8").splitlines()),
    )
    assert sorted(promised - found) == [], "programs written against a release depend on these"
    assert sorted(found - promised) == [], "if these are meant to be promised for good, add them to surface.txt"


def test_every_command_has_help_with_an_example_and_json(cli):
    listed = list(commands(typer.main.get_command(app), "monitor"))
    for name in (line for line in listed if " -" not in line):
        assert "Example:" in cli(*name.split()[2:], "--help").out, name
        assert f"{name} --json" in listed or name.split()[-1] in GROUPS
