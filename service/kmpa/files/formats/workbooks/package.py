"""The parts of an xlsx or xlsb file, wherever it keeps them, moved to where calamine looks.

calamine is given these parts alone, so it can read nothing that was not surveyed.
"""

import posixpath
from collections.abc import Callable, Collection
from dataclasses import dataclass
from xml.sax.saxutils import quoteattr

from kmpa.files.formats.workbooks.survey import Attributes, XmlWalk

_SCHEMA = "http://schemas.openxmlformats.org"


@dataclass(slots=True)
class Package:
    extension: str  # Of its parts: `xml` or `bin`.
    parts: dict[str, bytes]
    sheets: dict[str, str]  # The path of each worksheet, by the id of its relation.

    def part(self, name: str) -> bytes:
        return self.parts.get(f"xl/{name}.{self.extension}", b"")


class _Relations(XmlWalk):
    def __init__(self, owner: str) -> None:
        super().__init__()
        self._folder, name = posixpath.split(owner)
        self.path = posixpath.join(self._folder, "_rels", f"{name}.rels")
        self.found: dict[str, tuple[str, str]] = {}  # The kind and path, by id.

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "Relationship":
            path = posixpath.join("/", self._folder, attributes.get("Target", ""))
            kind = attributes.get("Type", "").rpartition("/")[2]
            self.found[attributes.get("Id", "")] = kind, posixpath.normpath(path).lstrip("/")


def is_package(paths: Collection[str]) -> bool:
    return any(path.lower() in ("[content_types].xml", "xl/workbook.xml") for path in paths)


def open_package(paths: Collection[str], read: Callable[[str], bytes]) -> Package:
    by_lower = {path.lower(): path for path in paths}

    def relations(owner: str) -> dict[str, tuple[str, str]]:
        walk = _Relations(owner)
        if walk.path.lower() in by_lower:
            walk.walk(read(by_lower[walk.path.lower()]), lambda: None)
        return walk.found

    main = dict(relations("").values()).get("officeDocument", "xl/workbook.xml")
    extension = "bin" if main.endswith(".bin") else "xml"
    related = relations(main)
    places = {kind: f"xl/{kind}.{extension}" for kind in ("styles", "sharedStrings")}
    places |= {kind: path for kind, path in related.values() if kind in places}
    package = Package(extension, {}, {})
    for kind, path in (places | {"workbook": main}).items():
        if path.lower() in by_lower:
            package.parts[f"xl/{kind}.{extension}"] = read(by_lower[path.lower()])
    targets = {}
    for number, (key, (kind, path)) in enumerate(related.items()):
        if kind.lower().endswith("sheet"):
            kind = "worksheet" if kind == "worksheet" else "chartsheet"  # Only the first is read.
            targets[key] = kind, f"{kind}s/sheet{number}.{extension}"
        if kind == "worksheet":
            package.sheets[key] = f"xl/{targets[key][1]}"
            package.parts[package.sheets[key]] = read(by_lower[path.lower()])
    package.parts[f"xl/_rels/workbook.{extension}.rels"] = _written(targets)
    package.parts["_rels/.rels"] = _written({"1": ("officeDocument", f"xl/workbook.{extension}")})
    return package


def _written(relations: dict[str, tuple[str, str]]) -> bytes:
    lines = (
        f'<Relationship Id={quoteattr(key)} Target="{path}"'
        f' Type="{_SCHEMA}/officeDocument/2006/relationships/{kind}"/>'
        for key, (kind, path) in relations.items()
    )
    return f"<Relationships>{''.join(lines)}</Relationships>".encode()
