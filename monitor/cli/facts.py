"""Prints a calculator's result, as JSON or as a table."""

from collections.abc import Mapping

from monitor.cli.options import print_json


def print_facts(document: Mapping[str, object], as_json: bool, facts: list[tuple[str, object]]) -> bool:
    """Print one or the other, and return whether people are reading."""
    if as_json:
        print_json(document)
    else:
        from monitor.cli import display

        display.table(("", ""), facts)
    return not as_json
