"""Builds each asset's policy from the packaged defaults and the user's profiles."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

from pydantic import ValidationError, create_model

from monitor.assessment.catalogue import KINDS, RULES, SECTIONS, rule_named
from monitor.assets.indicators import Indicators
from monitor.assets.policy import Policy
from monitor.assets.profile import Profile, TomlTable, merged, packaged_toml
from monitor.assets.types import ASSET_TYPES
from monitor.errors import InputError, suggestion
from monitor.measurements import FIELDS, MEASUREMENTS
from monitor.measurements.insulation.low_quality import QualitySection
from monitor.validation import explain

_PACKAGES = ("monitor.assets", *(each.package for each in MEASUREMENTS), "monitor.assessment")
DEFAULTS: TomlTable = reduce(merged, (packaged_toml(package, "defaults.toml") for package in _PACKAGES))
_OWN_SECTIONS: TomlTable = {section.key: (section, ...) for section in SECTIONS}
WholeProfile = create_model("Profile", __base__=Profile, **_OWN_SECTIONS)


def _indicators(profile: Profile, asset_type: str) -> Indicators:
    """Every rule's limits, each completed with its rule's name and effect and its field's label and unit."""
    found = Indicators()
    for rule in RULES.values():
        for name, each in rule.limits(profile, asset_type).items() if rule.limits else ():
            named, cause = each if each.label else FIELDS[name], name if each.cause is None else each.cause
            found[name] = replace(
                each, label=named.label, unit=named.unit, cause=cause, rule=rule.name, effect=rule.effect
            )
    return found


class Policies:
    """Builds policies from the defaults, then the profiles `default`, the type's name and the asset's own."""

    def __init__(self, profiles: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        self.profiles = profiles or {}
        self._built: dict[str, Policy] = {}
        for name in self.profiles:
            self.get(name if name in ASSET_TYPES else "current_transformer", name)

    def get(self, asset_type: str, profile: str | None = None, overrides: Mapping[str, Any] | None = None) -> Policy:
        key = json.dumps([asset_type, profile, overrides]) if profile or overrides else asset_type
        if key not in self._built:
            if profile and profile not in self.profiles and profile != "default":
                raise InputError(f"there is no [profiles.{profile}]{suggestion(profile, self.profiles)}")
            tree = merged(DEFAULTS["base"], DEFAULTS["types"].get(asset_type, {}))
            for name in ("default", asset_type, profile or ""):
                tree = merged(tree, self.profiles.get(name, {}))
            place = "limit" if overrides else f"profiles.{profile or 'default'}"
            try:
                whole = WholeProfile.model_validate(merged(tree, overrides or {}))
                self._built[key] = self._build(asset_type, whole)
            except ValidationError as error:
                raise explain(error, WholeProfile, place) from None
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        return self._built[key]

    def _build(self, asset_type: str, profile: Profile) -> Policy:
        for rule in profile.disabled_rules:
            rule_named(rule, "disabled_rules has no rule")
        return Policy(
            asset_type,
            profile,
            indicators=_indicators(profile, asset_type),
            markov_rates=profile.of(QualitySection).markov_rates,
            sections_by_kind={kind.code: kind.sections for kind in KINDS.values()},
        )
