"""Builds each asset's policy from the packaged defaults and the user's profiles."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from pydantic import ValidationError, create_model

from monitor.assessment.catalogue import KINDS, PUBLIC_KINDS, RULES, SECTIONS, rule_named
from monitor.assets.components import PartEntry, identity_of
from monitor.assets.indicators import Indicator, Indicators
from monitor.assets.policy import Policy
from monitor.assets.profile import Profile, TomlTable, merged, packaged_toml
from monitor.assets.types import ASSET_TYPES
from monitor.errors import InputError, quoted, suggestion
from monitor.measurements import FIELDS, MEASUREMENTS
from monitor.measurements.insulation.low_quality import QualitySection
from monitor.measurements.oil.oil_quality import OilSection
from monitor.validation import explain

_PACKAGES = ("monitor.assets", *(each.package for each in MEASUREMENTS), "monitor.assessment")
DEFAULTS: TomlTable = reduce(merged, (packaged_toml(package, "defaults.toml") for package in _PACKAGES))
_OWN_SECTIONS: TomlTable = {section.key: (section, ...) for section in SECTIONS}
WholeProfile = create_model("Profile", __base__=Profile, **_OWN_SECTIONS)


def _limits(profile: Profile, asset_type: str) -> dict[str, Indicator]:
    """Every rule's limits, each completed from its rule and its field."""
    found = {}
    for rule in RULES.values():
        for key, each in rule.limits(profile, asset_type).items() if rule.limits else ():
            name, kind = key.partition("#")[0], each.kind or rule.kind
            named = each if each.label else FIELDS[name]
            found[key] = replace(
                each,
                label=named.label,
                unit=named.unit,
                cause=name if each.cause is None else each.cause,
                rule=rule.name,
                effect=each.effect or rule.effect,
                component=each.component or rule.component,
                kind=kind,
                field=each.field or name,
                of_parts=KINDS[kind].has_parts and not KINDS[kind].role,
            )
    return found


class Policies:
    """Builds policies from the defaults, then the profiles `default`, the type's, the fluid's and the asset's own."""

    def __init__(self, profiles: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        self.profiles = profiles or {}
        self._built: dict[str, Policy] = {}
        for name in self.profiles:
            self.get(name if name in ASSET_TYPES else "current_transformer", name)

    def get(
        self,
        asset_type: str,
        profile: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        parts: Sequence[PartEntry] = (),
    ) -> Policy:
        own = [(name, each.type, each.profile) for each in parts if each.type or each.profile for name in each.names]
        key = json.dumps([asset_type, profile, overrides, own]) if profile or overrides or own else asset_type
        if key not in self._built:
            of_parts = {
                identity_of(name): (role, self.get(asset_type, its or profile, None if its else overrides))
                for name, role, its in own
            }
            tree = self._tree(asset_type, profile, overrides or {})
            place = "limit" if overrides else f"profiles.{profile or 'default'}"
            try:
                self._built[key] = _build(asset_type, WholeProfile.model_validate(tree), of_parts)
            except ValidationError as error:
                raise explain(error, WholeProfile, place) from None
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        return self._built[key]

    def _tree(self, asset_type: str, profile: str | None, overrides: Mapping[str, Any]) -> TomlTable:
        if profile and profile not in self.profiles and profile != "default":
            raise InputError(f"there is no [profiles.{profile}]{suggestion(profile, self.profiles)}")
        general = [DEFAULTS["types"].get(asset_type, {}), *(self.profiles.get(n, {}) for n in ("default", asset_type))]
        own = [self.profiles.get(profile or "", {}), overrides]
        oil = reduce(merged, [*general, *own], DEFAULTS["base"])[OilSection.key]
        fluid = str(oil.get("fluid")) if isinstance(oil, dict) else ""
        of_fluid = [each[fluid] for each in (DEFAULTS["fluids"], self.profiles) if fluid in each]
        return dict(reduce(merged, [*general, *of_fluid, *own], DEFAULTS["base"]))


def _build(asset_type: str, profile: Profile, parts: Mapping[str, tuple[str, Policy]]) -> Policy:
    for rule in profile.disabled_rules:
        rule_named(rule, "disabled_rules has no rule")
    for kind in profile.inspection.routine.keys() - set(PUBLIC_KINDS):
        raise InputError(f"inspection.routine has no kind {quoted(kind)}{suggestion(kind, PUBLIC_KINDS)}")
    registered = {name: (role, policy.indicators) for name, (role, policy) in parts.items()}
    return Policy(
        asset_type,
        profile,
        indicators=Indicators(_limits(profile, asset_type), registered),
        markov_rates=profile.of(QualitySection).markov_rates,
        sections_by_kind={kind.code: kind.sections for kind in KINDS.values()},
        parts=parts,
    )
