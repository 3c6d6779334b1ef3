import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.assessment.policies import WholeProfile
from monitor.errors import InputError
from monitor.settings import Settings, load_settings
from tests.support.field_data import ROOT
from tests.support.plant import read_register


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("[mqtt]\nprot = 1", "unknown key 'mqtt.prot'; did you mean 'port'"),
        ("[influx]", "did you mean 'influxdb'"),
        ("[[notify]]\nurl = 'x'\nmin_severty = 'warning'", "did you mean 'min_severity'"),
        ("[mqtt]\nport = 99999", "mqtt.port is 99999"),
        ("timezone = 'Europe/Madird'", "did you mean 'Europe/Madrid'"),
        ("data_dir = ", "line 1|end of document"),
        ("data_dir = '~nobody-at-all/a'", "no home folder"),
        ('"retention days" = 30', "unknown key 'retention days'; did you mean 'retention_days'"),
        ('[mqtt]\n"" = 1', "unknown key 'mqtt.'"),
        ('[profiles.x]\n"stale.missed_reports" = 1', "unknown key 'stale.missed_reports'"),
        ("notify = ['json://h']", r"write \[\[notify\]\], and its keys"),
        ("[influxdb]\nversion = 2", "needs org"),
        ("[[gateways]]\ntopic = 'a/{thing}'", "topic level '{thing}'"),
        (
            "[profiles.x]\ninsulation.tan_delta_limit = 1",
            "profiles.x: unknown key .* did you mean 'tan_delta_limit_percent'",
        ),
        ("[profiles.x]\ngas.limits.h2 = [9, 5, 1]", "must rise"),
        ("[profiles.x]\nsurvival.shape = -1", "shape is -1"),
        (
            "[profiles.x.cell.disconnector.rules]\n'L1 I2' = 'VL'",
            "disconnector: the rule base is incomplete: no rule for 'L1 D2'",
        ),
        (
            "[profiles.x.cell.disconnector.memberships]\noperations = { few = [1, 0], many = [0, 1] }",
            "does not name one term",
        ),
    ],
)
def test_configuration_mistakes_are_named(load, config, words):
    with pytest.raises(InputError, match=words):
        load(config)


@pytest.mark.parametrize("config", ["[mqtt]\nhost = '0.0.0.0'", "[web]\nhost = '0.0.0.0'", "[web]\nhost = ''"])
@pytest.mark.parametrize("command", ["run", "check"])
def test_nothing_listens_beyond_loopback_without_a_password(cli, tmp_path, config, command):
    (tmp_path / "monitor.toml").write_text(config)
    assert "needs a username and password" in cli(command, status=2).err


def test_commands_that_do_not_listen_need_no_secret(cli, tmp_path):
    (tmp_path / "monitor.toml").write_text("[mqtt]\nhost = '0.0.0.0'\nusername = 'a'\n[web]\nusername = 'b'")
    (tmp_path / "lab.csv").write_text("asset,site,date,h2\nT1,north,2024-03-19,820")
    cli("import", "lab.csv")
    assert cli("status", "--json").data["assets"][0]["condition"] == 3
    assert (cli("alarms", "--json").data[0]["asset"], cli("rejects", "--json").data) == ("T1", [])


TOML = st.recursive(
    st.sampled_from([1, -1.5, True, "", "a b", "x://u:12345678@h"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(
                [
                    *Settings.model_fields,
                    *WholeProfile.model_fields,
                    "url",
                    "fields",
                    "rules",
                    "limits",
                    "h2",
                    "a b",
                    "",
                    "é.",
                    "0",
                ]
            ),
            inner,
            max_size=2,
        )
    ),
    max_leaves=5,
)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(each)}" for key, each in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


@settings(max_examples=400)
@given(
    key=st.sampled_from([*Settings.model_fields, *(f"profiles.x.{n}" for n in WholeProfile.model_fields)]), value=TOML
)
def test_any_configuration_loads_or_is_refused_in_words_that_keep_its_secrets(load, key, value):
    try:
        load(f"{key} = {as_toml(value)}")
    except InputError as error:
        assert "12345678" not in str(error) or key == "assets"


@pytest.mark.parametrize(
    "config",
    [
        "[mqtt]\npassword = 12345678",
        "[influxdb]\nurl = 'ftp://u:12345678@h'",
        "[mqtt]\nhost = 'u:12345678@h'",
        "notify = ['json://ops:12345678@host']",
        "web.host = 'ops:12345678@127.0.0.1'",
        "notify = 'json://ops:12345678@host'",
        "alertmanager = 'http://ops:12345678@host'",
        "influxdb = 'ops:12345678@host'",
        "[mqtt]\nport = 'mqtt://ops:12345678@host'",
    ],
)
def test_a_secret_is_never_shown(load, config):
    with pytest.raises(InputError) as error:
        load(config)
    assert "12345678" not in str(error.value)


def test_variables_override_the_file_and_paths_are_relative_to_it(load, monkeypatch, tmp_path):
    for name, value in {
        "MQTT__PORT": "1999",
        "MQTT__PASSWORD": "0123",
        "INFLUXDB__VERSION": "3",
        "SITES": "north,b",
    }.items():
        monkeypatch.setenv(f"MONITOR_{name}", value)
    settings = load("[mqtt]\nport = 1\nusername = 'u'\nembedded = false\nhost = ['a', 'b:7', '::1']")[0]
    assert settings.mqtt.addresses == [("a", 1999), ("b", 7), ("::1", 1999)]
    assert (settings.mqtt.password.get_secret_value(), settings.influxdb.version, settings.sites) == (
        "0123",
        3,
        ("north", "b"),
    )
    assert settings.data_dir == tmp_path / "data"


def test_memberships_and_rules_can_be_replaced(load):
    config = """[profiles.disconnector.cell.disconnector]
    memberships = { operations = { few = [1, 0], many = [0, 1] }, temperature = { any = [1, 1] } }
    rules = { "few any" = "VB", "many any" = "VL" }"""
    system = load(config, "asset,type,site\nD,disconnector,n")[1]["n", "D"].policy.fuzzy
    assert system.score([0, 0])[0] > 0.8 > 0.2 > system.score([1, 0])[0]


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_the_shipped_examples_are_valid(path):
    assert read_register(load_settings(path))[0].assets
