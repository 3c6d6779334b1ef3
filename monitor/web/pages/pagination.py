"""What pages share: their queries, searching and paging."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from monitor.assets.asset import Key
from monitor.errors import InputError, quoted
from monitor.parsing.values.words import words
from monitor.services.workspace import Workspace
from monitor.store.assets import AssetRow

T = TypeVar("T")
Query = Mapping[str, str]
Variables = dict[str, object]
PAGE_ROWS = 50


class Pagination(NamedTuple):
    """One page of a list. `total` is None where the rows are too many to count."""

    page: int
    start: int
    has_more: bool
    total: int | None

    @property
    def pages(self) -> int:
        return max(-(-(self.total or 0) // PAGE_ROWS), 1)


def pagination_of(query: Query, total: int | None) -> Pagination:
    asked = query.get("page", "1")
    page = max(int(asked), 1) if asked.isdecimal() and len(asked) < 9 else 1
    if total is not None:
        page = min(page, Pagination(page, 0, False, total).pages)
    return Pagination(page, (page - 1) * PAGE_ROWS, page * PAGE_ROWS < (total or 0), total)


def paged(items: Sequence[T], query: Query) -> tuple[Sequence[T], Pagination]:
    paging = pagination_of(query, len(items))
    return items[paging.start : paging.start + PAGE_ROWS], paging


def searched(items: Sequence[T], text: str, key_of: Callable[[T], Key], more: Callable[[T], str]) -> list[T]:
    """The items that match every word, whatever its case, accents and punctuation.

    A site with a whole name, such as 'Ashford T1', does not also find T10.
    """
    if not (wanted := _words(text[:200])):
        return list(items)
    found = []
    for item in items:
        own, others = _words(" ".join(key_of(item))), " ".join(_words(more(item)))
        known = f"{''.join(own)} {others}"
        if all(word in known for word in wanted):
            found.append(item)
    return [item for item in found if is_named(key_of(item), text)] or found


def is_named(key: Key, text: str) -> bool:
    return sorted(_words(" ".join(key))) == sorted(_words(text[:200]))


def _words(text: str) -> list[str]:
    return [plain for word in re.split(r"[\s/]+", text) if (plain := "".join(words(word)))]


def assets_named(workspace: Workspace, text: str) -> list[Key] | None:
    """The assets and cells that a search finds, or None if there is no search."""
    assets = workspace.store.assets
    keys = [*assets.ranked(), *assets.unranked(), *workspace.register.cells] if text.strip() else None
    return keys and searched(keys, text, lambda key: key, lambda key: workspace.register[key].serial or "")


def site_of(workspace: Workspace, query: Query) -> str:
    """The site that a page is limited to, in any case, or nothing."""
    return (text := query.get("site", "")) and (workspace.site_named(text) or text)


def asset_row(workspace: Workspace, query: Query) -> AssetRow:
    key = workspace.resolve_key((query.get("site", ""), query.get("name", "")))
    if (row := workspace.store.assets.get(key)) is None:
        raise InputError(f"There is no asset {quoted(key[1])} at {quoted(key[0])}.")
    return row
