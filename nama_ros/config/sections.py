"""From a tree of nodes, namespaces and groups to the controller's values by dotted key."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from nama_ros.config import schema
from nama_ros.config.yaml_tree import MAX_DEPTH
from nama_ros.mpc.errors import ConfigError

WRAPPER = "ros__parameters"
MAX_KEYS = 10_000


@dataclass
class Section:
    """What one node is given: values, and "file:line" for them and for their groups."""

    node: str
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, str] = field(default_factory=dict)

    def take(self, other: Section, keys: list[str]) -> None:
        self.values.update({key: other.values[key] for key in keys})
        self.lines = {**other.lines, **self.lines}
        self.lines.update({key: other.lines[key] for key in keys})

    @property
    def is_shared(self) -> bool:
        return not self.node.strip("/*")

    @property
    def known_keys(self) -> list[str]:
        return [key for key in self.values if schema.lookup(key)]


def gather(tree: Any, file: str, node: str | None) -> Section:
    """The controller's values. Its own section overrides `/**`; other nodes' are passed over."""
    if not isinstance(tree, Mapping) or not tree:
        raise ConfigError("", "holds no parameters; `nama init` writes a file to start from", file)
    _check_size(tree, file)
    if not _has_wrapper(tree):
        _refuse_misspelt_wrapper(tree, file)
        return _section("", tree, file)
    sections = list(_sections(tree, "", file))
    named = [each for each in sections if not each.is_shared]
    plants = [each for each in named if _is_plant(each)]
    controller = _controller([each for each in named if each not in plants] or plants, node, file)
    has_strangers = any(each is not controller and each not in plants for each in named)
    merged = Section("")
    for each in sections:
        if each.is_shared:
            merged.take(each, [key for key in each.values if not has_strangers or _may_be_ours(key)])
    if controller:
        merged.take(controller, list(controller.values))
    for each in plants:
        if not controller or _namespace(each) in ("", _namespace(controller)):
            has_model = "model.A" in merged.values
            merged.take(each, [k for k in each.values if not has_model or _is_for_a_plant(k)])
    return merged


def _check_size(tree: Mapping[Any, Any], file: str) -> None:
    """Level by level, since a mapping from Python may share its groups or contain itself."""
    level, keys = [tree], 0
    for _ in range(MAX_DEPTH + 1):
        keys += sum(map(len, level))
        if keys > MAX_KEYS:
            raise ConfigError("", f"has more than the limit of {MAX_KEYS} keys", file)
        level = [value for group in level for value in group.values() if isinstance(value, Mapping)]
    if level:
        raise ConfigError("", f"nests deeper than the limit of {MAX_DEPTH} levels", file)


def _has_wrapper(tree: Any) -> bool:
    return isinstance(tree, Mapping) and (WRAPPER in tree or any(map(_has_wrapper, tree.values())))


def _place(tree: Any, key: Any, file: str) -> str:
    return f"{file}:{tree.lines[key]}" if hasattr(tree, "lines") else file


def _refuse_misspelt_wrapper(tree: Mapping[Any, Any], file: str, depth: int = 0) -> None:
    for key, value in tree.items():
        if schema.closest(str(key), [WRAPPER], cutoff=0.75):
            raise ConfigError(key, f"unknown key; did you mean {WRAPPER}?", _place(tree, key, file))
        if isinstance(value, Mapping) and key not in schema.SECTIONS and depth < 4:
            if "model" in value and "model" not in tree:
                raise ConfigError(key, f"needs {WRAPPER}: under it", _place(tree, key, file))
            _refuse_misspelt_wrapper(value, file, depth + 1)


def _sections(tree: Mapping[Any, Any], node: str, file: str) -> Iterator[Section]:
    for key, value in tree.items():
        if key == WRAPPER and isinstance(value, Mapping):
            yield _section(node, value, file)
        elif _has_wrapper(value):
            yield from _sections(value, f"{node}/{str(key).strip('/')}", file)
        elif key == WRAPPER and value is not None:
            raise ConfigError(key, "must hold parameters", _place(tree, key, file))
        elif str(key).split(".")[0] in schema.SECTIONS or (node and key != WRAPPER):
            raise ConfigError(str(key), f"must be indented under {WRAPPER}", _place(tree, key, file))
        elif isinstance(value, Mapping):  # anything else up here can only hold anchors
            _refuse_misspelt_wrapper(value, file)


def _section(node: str, tree: Mapping[Any, Any], file: str) -> Section:
    section = Section(node)
    _flatten(tree, "", section, file)
    return section


def _flatten(tree: Mapping[Any, Any], prefix: str, section: Section, file: str) -> None:
    for name, value in tree.items():
        key, place = f"{prefix}{name}", _place(tree, name, file)
        if schema.belongs_to_ros(key) and key != schema.USE_SIM_TIME.key:
            continue
        if key in section.values:
            first = section.lines[key]
            raise ConfigError(key, "is repeated" + (first and f"; it is also at {first}"), place)
        section.lines[key] = place
        if key == "constraints.terminal" and isinstance(value, Mapping) and not value:
            value = {"level": "auto"}
        if isinstance(value, Mapping) and not schema.lookup(key):
            _flatten(value, f"{key}.", section, file)
        else:
            section.values[key] = value


def _is_for_a_plant(key: str) -> bool:
    return key.startswith("simulation.") or not (schema.lookup(key) or schema.belongs_to_ros(key))


def _is_plant(section: Section) -> bool:
    keys = section.known_keys
    return bool(keys) and (section.node.endswith("plant") or all(map(_is_for_a_plant, keys)))


def _may_be_ours(key: str) -> bool:
    ours = (*schema.SECTIONS, schema.USE_SIM_TIME.key)
    return bool(schema.closest(key.split(".")[0], ours, cutoff=0.8))


def _namespace(section: Section) -> str:
    return section.node.rpartition("/")[0].strip("/*")


def _controller(named: list[Section], node: str | None, file: str) -> Section | None:
    ours = [each for each in named if each.known_keys or each.node.endswith("/nama_controller")]
    names = ", ".join(each.node for each in ours)
    if node is not None:
        full_name = "/" + node.strip("/")
        matches = [e for e in ours if fnmatch.fnmatchcase(full_name, e.node.replace("/**", "*"))]
        if len(ours) > 1 and not matches:
            raise ConfigError("", f"has no section for {full_name}, only for {names}", file)
        ours = matches or ours
    elif len(ours) > 1:
        ours = [each for each in ours if "model.A" in each.values or "nama" in each.node] or ours
    if len(ours) > 1:
        cause = f"has sections for several controllers ({names}); name the node, or keep one a file"
        raise ConfigError("", cause, file)
    return ours[0] if ours else None
