"""Each public name says what it takes and what it gives, in Google's style."""

import dataclasses
import importlib
import inspect
from typing import get_args

import griffe
import pytest
from pydantic import BaseModel

from docs._site.file_pages import sections

PACKAGES = ["mis", "planner", "fab_export", "firmware_bridge", "controller", "hil"]


def parsed(thing):
    return griffe.Docstring(inspect.cleandoc(thing.__doc__ or "")).parse("google", warnings=False)


def described(thing, kind):
    found = (section.value for section in parsed(thing) if section.kind.value == kind)
    return {entry.name.lstrip("*") for entries in found for entry in entries if entry.description}


def gaps_of_function(name, function, documented):
    """A class is `documented` in place of its `__init__`."""
    signature = inspect.signature(function)
    taken = set(signature.parameters) - {"self", "cls"}
    said = described(documented, "parameters")
    yield from (f"{name}: Args lacks {argument}" for argument in taken - said)
    yield from (f"{name}: Args has the unknown {argument}" for argument in said - taken)
    gives = signature.return_annotation
    gives_nothing = gives in (None, "None") or get_args(gives) == (None,)
    kinds = {section.kind.value for section in parsed(documented)}
    if not gives_nothing and not kinds & {"returns", "yields"}:
        yield f"{name}: no Returns"


def gaps_of_fields(kind):
    if issubclass(kind, BaseModel):
        fields = list(kind.model_fields)
    else:
        fields = (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
    said = set().union(*(described(base, "attributes") for base in kind.__mro__))
    lacking = (field for field in fields if field not in said and not field.startswith("_"))
    return [f"{kind.__name__}: Attributes lacks {field}" for field in lacking]


def gaps_of_class(kind):
    yield from gaps_of_fields(kind)
    for name, member in list(vars(kind).items()):
        function = getattr(member, "__func__", member)
        if name == "__init__" and inspect.isfunction(function):
            if not dataclasses.is_dataclass(kind) and function.__module__ == kind.__module__:
                yield from gaps_of_function(kind.__name__, function, kind)
        elif name.startswith(("_", "model_")):
            continue
        elif inspect.isfunction(function):
            yield from gaps_of_function(f"{kind.__name__}.{name}", function, function)
        elif isinstance(member, property) and not member.__doc__:
            yield f"{kind.__name__}.{name}: no docstring"


@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_describe_each_argument_field_and_result(package):
    module, gaps = importlib.import_module(package), []
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.isclass(thing):
            gaps += gaps_of_class(thing)
        elif inspect.isfunction(thing):
            gaps += gaps_of_function(name, thing, thing)
        if callable(thing) and not thing.__doc__:
            gaps.append(f"{name}: no docstring")
    assert not gaps, "\n".join(gaps)


def test_each_key_of_a_file_has_its_meaning():
    gaps = [gap for model in sections() for gap in gaps_of_fields(model)]
    assert not gaps, "\n".join(gaps)
