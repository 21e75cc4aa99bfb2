"""Where in a request a Pydantic error lies.

Pydantic's locations mix the caller's keys with labels of its own, one for each union passed. Only
the model's schema can tell them apart, so the location is followed through that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from kmpa.wording import json_pointer

Schema: TypeAlias = Mapping[str, Any]
Path: TypeAlias = tuple[str | int, ...]

_ANYTHING: Schema = {"type": "any"}
_INNER = ("schema", "json_schema", "lax_schema")


@dataclass(frozen=True, slots=True)
class Place:
    path: Path = ()
    union: Path | None = None  # The innermost union on the way whose branches were all tried.
    known_fields: tuple[str, ...] = ()  # For an unknown field, those that exist beside it.
    lost: bool = False  # The schema has no such place.

    def into(self, key: str | int) -> "Place":
        return replace(self, path=(*self.path, key))

    @property
    def pointer(self) -> str:
        return json_pointer(*self.path)


class Locator:
    def __init__(self, schema: Schema) -> None:
        self._root = schema
        self._definitions = {item["ref"]: item for item in self._root.get("definitions", ())}

    def find(self, location: Sequence[str | int], within: Sequence[str] = ()) -> Place:
        return self._follow(self._root, tuple(location), Place(tuple(within)))

    def _follow(self, schema: Schema, location: Path, place: Place) -> Place:
        if not location or location == ("[key]",):
            return place
        schema, key, rest = self._unwrapped(schema), location[0], location[1:]
        match schema["type"]:
            case "model-fields" if key in schema["fields"]:
                return self._follow(schema["fields"][key], rest, place.into(key))
            case "model-fields":
                return replace(place.into(key), known_fields=tuple(schema["fields"]))
            case "tagged-union" if key in schema["choices"]:
                return self._follow(schema["choices"][key], rest, place)
            case "union":
                return self._follow_any(schema["choices"], rest, replace(place, union=place.path))
            case "dict":
                return self._follow(schema.get("values_schema", _ANYTHING), rest, place.into(key))
            case "list" | "set" | "tuple" if isinstance(key, int):
                items = schema.get("items_schema", _ANYTHING)
                item = items[min(key, len(items) - 1)] if isinstance(items, list) else items
                return self._follow(item, rest, place.into(key))
        return self._follow(_ANYTHING, rest, replace(place.into(key), lost=True))

    def _follow_any(self, choices: Sequence[Any], location: Path, place: Place) -> Place:
        schemas = (choice[0] if isinstance(choice, tuple) else choice for choice in choices)
        places = (self._follow(schema, location, place) for schema in schemas)
        return min(places, key=lambda found: (found.lost, bool(found.known_fields)))

    def _unwrapped(self, schema: Schema) -> Schema:
        """Look through defaults, validators and references, which add nothing to a location."""
        if schema["type"] == "definition-ref":
            return self._unwrapped(self._definitions.get(schema["schema_ref"], _ANYTHING))
        inner = next((schema[key] for key in _INNER if key in schema), None)
        return schema if inner is None else self._unwrapped(inner)
