"""Turns pydantic's validation errors into one message in a user's terms."""

import re
import typing

from pydantic import BaseModel, ValidationError

from monitor.errors import InputError, quoted, suggestion

# Whatever stands under these may be a credential, even where it is misplaced or has the wrong shape.
_SECRET_KEYS = {"password", "token", "url", "console_url", "webhook", "host"}
_SHAPE_ERRORS = {"model_type", "model_attributes_type", "dict_type", "list_type"}
# What pydantic adds to a path for a member of a union, or for a table's key.
_LABEL = re.compile(r"\[key\]|(constrained-|function-|literal\[|tuple\[|list\[).*|str|int|float|bool")


def explain(error: ValidationError, model: type[BaseModel], place: str, *, in_toml: bool = True) -> InputError:
    """Names the key, the value and what was expected. The value of a secret is left out."""
    problems = error.errors()
    if unknown := next((each for each in problems if each["type"] == "extra_forbidden"), None):
        *parents, name = map(str, unknown["loc"])
        known = _keys_at(model, parents)
        hint = suggestion(name[:100], known) or f"; expected {', '.join(known)}"
        return InputError(f"{place}: unknown key {quoted('.'.join([*parents, name]), 120)}{hint}")
    problem = problems[0]
    path = [str(part) for part in problem["loc"] if not _LABEL.fullmatch(str(part))]
    key = ".".join(path)
    if in_toml and problem["type"] == "list_type" and isinstance(problem["input"], dict):
        return InputError(f"{place}: write [[{key}]], with two brackets, since there can be several")
    if problem["type"] == "missing":
        return InputError(f"{place}: '{key}' is missing")
    if problem["type"] == "value_error":
        return InputError(": ".join(filter(None, (place, key, str(problem["ctx"]["error"])))))
    if in_toml and problem["type"] in _SHAPE_ERRORS and path:
        table = ".".join(part for part in path if not part.isdecimal())
        several = problem["type"] == "list_type" or path[-1].isdecimal()
        heading = f"[[{table}]]" if several else f"[{table}]"
        return InputError(f"{place}: {table} is not a single value; write {heading}, and its keys on the lines below")
    hidden = not path or _SECRET_KEYS.intersection(path) or isinstance(problem["input"], dict | list)
    found = "" if hidden else f" is {quoted(problem['input'])}"
    return InputError(
        f"{place}: {key or 'its content'}{found}: {problem['msg'].replace('Input should be', 'expected')}"
    )


def _keys_at(model: type[BaseModel], path: list[str]) -> list[str]:
    for part in path:
        if part in model.model_fields:
            annotation = model.model_fields[part].annotation
            options: tuple[object, ...] = (annotation, *typing.get_args(annotation))
            model = next((o for o in options if isinstance(o, type) and issubclass(o, BaseModel)), model)
    return list(model.model_fields)
