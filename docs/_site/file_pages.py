"""A page for each kind of file, from the models that check it.

The keys, their defaults and their bounds are the model's JSON schema. Their meanings are the
`Attributes:` section of its docstring.
"""

import inspect
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import griffe
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import hil
import mis
import planner
from controller._schedule import Schedule
from docs._site.markdown import page, prose, table
from firmware_bridge._modbus.register_map import RegisterMap
from mis._scenario_file import Area
from mis._survey.options import SurveyOptions

Schema = dict[str, Any]
Section = tuple[str, type[BaseModel]]  # its dotted key, and what checks it


@dataclass(frozen=True)
class File:
    """A kind of file. `more` are the sections that its reader takes out before the model checks."""

    title: str
    model: type[BaseModel]
    more: tuple[Section, ...] = ()


FILES = {
    "scenario": File("Scenario", mis.Scenario, (("zones", Area), ("survey", SurveyOptions))),
    "site": File("Site", planner.Site),
    "sweep": File("Sweep", planner.Sweep),
    "rig": File("Rig", mis.Rig),
    "schedule": File("Schedule", Schedule),
    "campaign": File("Campaign", hil.Campaign),
    "register-map": File("Register map", RegisterMap),
    "design": File("Design", mis.Design),
    "record": File("Campaign record", hil.Record),
}
_KINDS = {
    "boolean": "true or false",
    "integer": "whole number",
    "number": "number",
    "object": "table",
    "string": "text",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def pages() -> dict[str, str]:
    """Each page's Markdown, by its name."""
    return {f"{name}-file": page(_parts(file)) for name, file in FILES.items()}


def sections(file: File) -> list[Section]:
    """The file's top level and all below it. A model that recurs, or has a page, stands once."""
    found: list[Section] = []
    seen = {other.model for other in FILES.values()}

    def visit(path: str, model: type[BaseModel]) -> None:
        found.append((path, model))
        seen.add(model)
        for key, field in model.model_fields.items():
            for inner in _models(field.annotation):
                if inner not in seen:
                    visit(f"{path}.{key}".lstrip("."), inner)

    for path, model in (("", file.model), *file.more):
        visit(path, model)
    return found


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """What the docstrings of a model and of its bases say of each key."""
    return {
        attribute.name: attribute.description
        for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)])
        for section in _docstring(base)
        if isinstance(section, griffe.DocstringSectionAttributes)
        for attribute in section.value
    }


def _docstring(model: type) -> list[griffe.DocstringSection]:
    return griffe.Docstring(inspect.cleandoc(model.__doc__ or "")).parse("google", warnings=False)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)


def _parts(file: File) -> Iterator[str]:
    found = sections(file)
    paths = [path for path, _ in found]
    links = {other.model.__name__: f"[{name}]({name}-file.md)" for name, other in FILES.items()}
    titles = {
        model: f"`{path}` ({model.__name__})" if paths.count(path) > 1 else f"`{path}`"
        for path, model in found[1:]
    }
    links |= {own.__name__: f"[{title}](#{_label(file, own)})" for own, title in titles.items()}
    yield f"# {file.title} file"
    for path, model in found:
        if path:
            yield f"({_label(file, model)})=\n## {titles[model]}"
        yield from (prose(own.value) for own in _docstring(model) if isinstance(own.value, str))
        yield _keys(model, links)


def _label(file: File, model: type[BaseModel]) -> str:
    return f"keys-{file.model.__name__}-{model.__name__}".lower()


def _keys(model: type[BaseModel], links: dict[str, str]) -> str:
    whole, said = model.model_json_schema(), meanings(model)
    is_recursive = "$ref" in whole
    schemas = (whole["$defs"][model.__name__] if is_recursive else whole)["properties"]
    return table(
        ["Key", "Takes", "Default", "Meaning"],
        (
            [f"`{key}`", _takes(schemas[key], links), _default(field), prose(said.get(key, ""))]
            for key, field in model.model_fields.items()
        ),
    )


def _takes(schema: Schema, links: dict[str, str]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"keys of {links[name]}" if name in links else "a list or a table"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(_takes(own, links) for own in choices if own.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        entries = [_takes(own, links) for own in schema["prefixItems"]]
        return f"list of {len(entries)}: {'; '.join(dict.fromkeys(entries))}"
    if "items" in schema:
        return f"list, each: {_takes(schema['items'], links)}"
    bounds = [f"{sign}\u00a0{schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return ", ".join([_KINDS.get(schema.get("type", ""), "any value"), *bounds])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) or value in (None, (), {}, ""):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value, default=str)}`"
