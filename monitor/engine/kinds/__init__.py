"""The kinds of reading. Each has a module, and a place in this list."""

from monitor.engine.kinds import dga, insulation, link, loading, maintenance, oil, operations, thermography

_ALL = (
    maintenance.KIND,
    dga.KIND,
    insulation.KIND,
    thermography.KIND,
    operations.KIND,
    oil.KIND,
    loading.KIND,
    dga.DROPOUT_KIND,
    link.KIND,
)

KINDS = {kind.name: kind for kind in _ALL}
assert len({kind.code for kind in _ALL}) == len(KINDS) == len(_ALL), "each kind needs its own name and code"
PUBLIC_KINDS = tuple(kind.name for kind in _ALL if kind.public)
# A name may serve several kinds, and then has the same unit and range in each. This has the first that declares it.
FIELDS = {
    name: next(each.fields[name] for each in _ALL if name in each.fields) for kind in _ALL for name in kind.fields
}
# The measurements that may be of one part of an asset.
OF_PARTS = frozenset(
    name for kind in _ALL if kind.has_parts for name, field in kind.fields.items() if not field.companion
)
