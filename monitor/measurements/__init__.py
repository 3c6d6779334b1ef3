"""One package for each thing that is measured. Each owns its fields, state, rules, defaults and vocabulary."""

from importlib import import_module

from monitor.grading.measurement import Measurement

# Where grades are equal, reasons are given in this order.
_PACKAGES = (
    *("gas", "insulation", "thermography", "switching", "oil", "loading"),
    *("windings", "tap_changers", "bushings", "sf6", "breakers", "arresters", "events"),
)

MEASUREMENTS: list[Measurement] = [import_module(f"{__name__}.{name}").MEASUREMENT for name in _PACKAGES]
KINDS_BY_NAME = {kind.name: kind for each in MEASUREMENTS for kind in each.kinds}
_KINDS = KINDS_BY_NAME.values()
# A name may serve several kinds, and then has the same unit and range in each. This has the first that declares it.
FIELDS = {
    name: next(k.fields[name] for k in _KINDS if name in k.fields and not k.fields[name].goes_with)
    for kind in _KINDS
    for name in kind.fields
}
# The kinds that a field may go to, where no part's role decides it. A kind with a role only borrows others' fields.
OWNERS = {
    name: [k for k in _KINDS if name in k.fields and not k.role] or [k for k in _KINDS if name in k.fields]
    for name in FIELDS
}
# The fields that may be of one part of an asset.
OF_PARTS = frozenset(
    name for name, kinds in OWNERS.items() for k in kinds if k.has_parts and not k.fields[name].companion
)
