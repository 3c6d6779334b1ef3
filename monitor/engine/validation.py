"""Turns pydantic's validation errors into one message in a user's terms."""

import typing

from pydantic import BaseModel, ValidationError

from monitor.errors import InputError, quoted, suggestion

_SECRET_KEYS = {"password", "token", "url"}


def explain(error: ValidationError, model: type[BaseModel], place: str) -> InputError:
    """Names the key, the value and what was expected. The value of a secret is left out."""
    problems = error.errors()
    problem = next((each for each in problems if each["type"] == "extra_forbidden"), problems[0])
    path = [str(part) for part in problem["loc"] if str(part).replace("_", "").replace("-", "").isalnum()]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        known = _keys_at(model, path[:-1])
        return InputError(
            f"{place}: unknown key '{key}'{suggestion(path[-1], known) or '; expected ' + ', '.join(known)}"
        )
    if problem["type"] == "list_type" and isinstance(problem["input"], dict):
        return InputError(f"{place}: write [[{key}]], with two brackets, since there can be several")
    if problem["type"] == "missing":
        return InputError(f"{place}: '{key}' is missing")
    if problem["type"] == "value_error":
        return InputError(": ".join(filter(None, (place, key, str(problem["ctx"]["error"])))))
    hidden = _SECRET_KEYS.intersection(path) or isinstance(problem["input"], dict | list)
    found = "" if hidden else f" is {quoted(problem['input'])}"
    return InputError(f"{place}: {key}{found}: {problem['msg'].replace('Input should be', 'expected')}")


def _keys_at(model: type[BaseModel], path: list[str]) -> list[str]:
    for part in path:
        if part in model.model_fields:
            annotation = model.model_fields[part].annotation
            options: tuple[object, ...] = (annotation, *typing.get_args(annotation))
            model = next((o for o in options if isinstance(o, type) and issubclass(o, BaseModel)), model)
    return list(model.model_fields)
