import json

from tests.support.field_data import ROOT


def fleet_query():
    """That of the shipped dashboard, for every site and asset."""
    board = json.loads((ROOT / "deploy/grafana/dashboards/fleet.json").read_text(encoding="utf-8"))
    return board["panels"][0]["targets"][0]["query"].replace("${site:regex}", ".*").replace("${asset:regex}", ".*")
