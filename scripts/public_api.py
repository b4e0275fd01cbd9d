"""Prints what users can rely on, one fact a line: public names, their arguments, commands and flags.

    python -m scripts.public_api > tests/released/VERSION.txt

tests/test_released_api.py fails if a fact of any release no longer holds.
"""

import argparse
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import mapper
import mapper.pairwise
from mapper.cli.main import make_parser

PUBLIC_METHODS = ("__add__", "__getitem__", "__len__")  # besides those without an underscore


def facts() -> list[str]:
    found: list[str] = []
    for package in (mapper, mapper.pairwise):
        for name in package.__all__:
            found += _object_facts(f"{package.__name__}.{name}", getattr(package, name))
    for name, parser in commands().items():
        found += _command_facts(f"seedmap {name}", parser)
    return found


def commands() -> dict[str, argparse.ArgumentParser]:
    (action,) = (one for one in make_parser()._actions if isinstance(one, argparse._SubParsersAction))
    return dict(action.choices)


def _object_facts(name: str, value: Any) -> Iterator[str]:
    yield name
    if not inspect.isclass(value):
        yield from _call_facts(name, value) if callable(value) else ()
    elif not issubclass(value, Exception):
        if value is not mapper.Index:  # users get one from `open_index`, and never make one
            yield from _call_facts(name, value)
        for member in sorted({*vars(value), *inspect.get_annotations(value)}):
            if not member.startswith("_") or member in PUBLIC_METHODS:
                yield from _object_facts(f"{name}.{member}", getattr(value, member, None))


def _call_facts(name: str, function: Callable[..., Any]) -> Iterator[str]:
    """An argument may be added, if it has a default and moves no other."""
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    yield f"{name} requires ({', '.join(one.name for one in parameters if one.default is one.empty)})"
    for position, one in enumerate(parameters):
        place = one.kind.description if one.kind != one.POSITIONAL_OR_KEYWORD else f"argument {position}"
        default = (
            "" if one.default is one.empty else f"={'...' if callable(one.default) else repr(one.default)}"
        )
        yield f"{name} takes {one.name}{default}, {place}"


def _command_facts(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    required = [
        one.option_strings[-1] if one.option_strings else _values(one)
        for one in parser._actions
        if one.required
    ]
    yield f"{name} requires ({', '.join(required)})"
    for position, action in enumerate(one for one in parser._actions if not one.option_strings):
        yield f"{name} argument {position} takes {_values(action)}"
    for action in parser._actions:
        if action.dest == "refused":
            yield f"{name} refuses {' '.join(action.option_strings)}"
        elif action.option_strings:
            flag, default = f"{name} {'/'.join(action.option_strings)}", parser.get_default(action.dest)
            yield f"{flag} takes {_values(action)}, default {default!r}"
            yield from (f"{flag} accepts {choice}" for choice in action.choices or ())


def _values(action: argparse.Action) -> str:
    kind = {int: "integer", float: "number"}.get(action.type, "text")
    return {0: "nothing", None: kind}.get(action.nargs, f"{kind}{action.nargs}")


if __name__ == "__main__":
    print(*facts(), sep="\n")
