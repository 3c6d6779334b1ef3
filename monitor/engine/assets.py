"""Assets, the policy that each is judged by, and the register that lists them."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError, create_model

from monitor.engine.alarms import SEVERITIES
from monitor.engine.indicators import Indicator
from monitor.engine.kinds import FIELDS, KINDS
from monitor.engine.profile import DEFAULTS, Profile, merged
from monitor.engine.rules import RULES, rule_named
from monitor.engine.rules.low_quality import QualitySection
from monitor.engine.rules.spec import Rule
from monitor.engine.validation import explain
from monitor.errors import InputError, suggestion
from monitor.models.hazard import SURVIVAL_PRESETS
from monitor.models.inspection import best_inspection_interval
from monitor.models.reliability import component_rates, failure_forecast, markov_reliability

POWER_TRANSFORMER, DISCONNECTOR = "power_transformer", "disconnector"
ASSET_TYPES = tuple(DEFAULTS["types"])
# The site of an asset whose file named none. The register adopts such an asset by name.
NO_SITE = "unassigned"
_CHAINS = {"current_transformer": "ct", "capacitor_voltage_transformer": "cvt"}
# Raise this when the fold changes, so that stored states are rebuilt from their readings.
_FOLD_VERSION = 3

Key = tuple[str, str]  # site and name


_OWN_SECTIONS: dict[str, Any] = {
    section.key: (section, ...)
    for section in (*(kind.settings for kind in KINDS.values()), *(rule.settings for rule in RULES.values()))
    if section
}
WholeProfile = create_model("Profile", __base__=Profile, **_OWN_SECTIONS)


def _completed(name: str, indicator: Indicator, rule: Rule) -> Indicator:
    named = indicator if indicator.label else FIELDS[name]
    cause = name if indicator.cause is None else indicator.cause
    return replace(indicator, label=named.label, unit=named.unit, cause=cause, rule=rule.name, effect=rule.effect)


class Policy:
    """A profile made ready for one type of asset. Assets with the same type and profile share one."""

    def __init__(self, asset_type: str, profile: Profile) -> None:
        self.type, self.profile = asset_type, profile
        self.chain = _CHAINS.get(asset_type)
        for rule in profile.disabled_rules:
            rule_named(rule, "disabled_rules has no rule")
        self.indicators = {
            name: _completed(name, indicator, rule)
            for rule in RULES.values()
            if rule.limits
            for name, indicator in rule.limits(profile, self.chain).items()
        }
        self.rules = RULES
        # The values that earn grade 1, which is nearly every value, and so is worth knowing at a glance.
        self.calm_ranges = {
            name: (-math.inf, each.edges[0]) if each.sign > 0 else (-each.edges[0], math.inf)
            for name, each in self.indicators.items()
        }
        # Tables 1 and 2 of IEEE C57.104-2019, by whether the unit is sealed and then by age.
        self.gas_levels = [
            [[(gas, norm.usual[age], norm.high[age]) for gas, norm in half.items()] for age in range(4)]
            for half in (profile.gas.breathing, profile.gas.sealed)
        ]
        self.survival = profile.survival.parameters
        self.severity_of_grade = (0, 0, *map(SEVERITIES.index, profile.alarms.severities))
        self.inspection_rates = profile.inspection.rates()
        cell = profile.cell
        self.fuzzy = (
            cell.transformer.system if self.chain else cell.disconnector.system if asset_type == DISCONNECTOR else None
        )
        # A profile may serve both CTs and CVTs, and each takes the rates that its own chain has.
        rates, known = profile.of(QualitySection).markov_rates, component_rates("ct") | component_rates("cvt")
        if unknown := sorted(rates.keys() - known.keys()):
            raise InputError(f"quality.markov_rates has no rate '{unknown[0]}'{suggestion(unknown[0], known)}")
        self._rates = {n: rate for n, rate in rates.items() if self.chain and n in component_rates(self.chain)}
        if cell.failures_per_year != "markov":
            self.failures_per_year = cell.failures_per_year
        elif self.chain:
            solved = markov_reliability(self.chain, self._rates)
            self.failures_per_year = solved.equivalent_rates.get("healthy_to_failed", 0.0)
        else:
            raise InputError(f"cell.failures_per_year is 'markov', but a {asset_type} has no Markov chain")
        if self.survival not in SURVIVAL_PRESETS.values():
            self.calibration = "user"
        elif self.survival == SURVIVAL_PRESETS["fleet"] and asset_type == POWER_TRANSFORMER:
            self.calibration = "public-fleet"
        else:
            self.calibration = "placeholder"
        self.digest = hashlib.blake2b(f"{_FOLD_VERSION} {profile.model_dump_json()}".encode()).hexdigest()

    @cached_property
    def inspection_days(self) -> float:
        """In whole days: the optimum is flat, and its last digits would differ from one machine to the next."""
        return round(best_inspection_interval(self.inspection_rates).interval_days)

    @cached_property
    def failure_within_a_year(self) -> tuple[float, ...]:
        """From healthy and from low quality. Empty for a type without a Markov chain."""
        chain = self.chain
        return tuple(failure_forecast(chain, self._rates, low_quality=low) for low in (False, True)) if chain else ()


@dataclass(frozen=True, slots=True)
class Asset:
    """`type` is None for an asset that reports but is not in the register. It is graded as a power transformer."""

    site: str
    name: str
    policy: Policy
    type: str | None = None
    cell: str | None = None
    commissioned: float | None = None
    capacitance_pf: float | None = None
    nameplate: Mapping[str, str] = field(default_factory=dict)

    @property
    def key(self) -> Key:
        return self.site, self.name

    def fingerprint(self) -> bytes:
        """Changes whenever the same readings would give another state or other points."""
        facts = (self.policy.digest, self.site, self.type, self.cell, self.commissioned, self.capacitance_pf)
        return hashlib.blake2b(repr(facts).encode(), digest_size=8).digest()


class Policies:
    """Builds policies from the defaults, then the profiles `default`, the type's name and the asset's own."""

    def __init__(self, profiles: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        self._profiles = profiles or {}
        self._built: dict[str, Policy] = {}
        for name in self._profiles:
            self.get(name if name in ASSET_TYPES else "current_transformer", name)

    def get(self, asset_type: str, profile: str | None = None, overrides: Mapping[str, Any] | None = None) -> Policy:
        key = json.dumps([asset_type, profile, overrides]) if profile or overrides else asset_type
        if key not in self._built:
            if profile and profile not in self._profiles and profile != "default":
                raise InputError(f"there is no [profiles.{profile}]{suggestion(profile, self._profiles)}")
            tree = merged(DEFAULTS["base"], DEFAULTS["types"][asset_type])
            for name in ("default", asset_type, profile or ""):
                tree = merged(tree, self._profiles.get(name, {}))
            place = "limit" if overrides else f"profiles.{profile or 'default'}"
            try:
                self._built[key] = Policy(asset_type, WholeProfile.model_validate(merged(tree, overrides or {})))
            except ValidationError as error:
                raise explain(error, WholeProfile, place) from None
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        return self._built[key]


class Register:
    """The utility's assets, and the cells that they form."""

    def __init__(self, assets: Iterable[Asset], policies: Policies) -> None:
        self.assets = {asset.key: asset for asset in assets}
        self.policies = policies
        self.cells: dict[Key, list[Asset]] = {}
        for _, asset in sorted(self.assets.items()):
            if asset.cell and asset.policy.fuzzy:
                self.cells.setdefault((asset.site, asset.cell), []).append(asset)

    def is_only_a_cell(self, key: Key) -> bool:
        return key in self.cells and key not in self.assets

    def __getitem__(self, key: Key) -> Asset:
        return self.assets.get(key) or Asset(*key, self.policies.get(POWER_TRANSFORMER))
