"""From a tree of nodes, namespaces and groups to the controller's values by dotted key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from nama_ros.config import schema
from nama_ros.config.yaml_tree import MAX_DEPTH, MAX_KEYS
from nama_ros.mpc.errors import ConfigError

WRAPPER = "ros__parameters"


@dataclass(eq=False)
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
    def is_ours(self) -> bool:
        """Another package's node may by chance have a key of ours, and ours a misspelt one."""
        keys = [each.key for each in schema.PARAMETERS]
        known = sum(bool(schema.lookup(k) or schema.closest(k, keys, 0.85)) for k in self.values)
        is_named_so = self.node.endswith("/nama_controller") or "model.A" in self.values
        return is_named_so or 2 * known >= len(self.values) > 0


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
    ours = [each for each in named if each.is_ours]
    plants = [each for each in ours if _is_plant(each)]
    own = _controller([each for each in ours if each not in plants] or plants, node, file)
    merged = Section("")
    for each in sections:
        if each.is_shared:  # with other nodes in the file, it may hold their keys too
            merged.take(each, [key for key in each.values if ours == named or _may_be_ours(key)])
    for each in own:
        merged.take(each, list(each.values))
    for each in plants:
        if not own or _namespace(each.node) in ("", _namespace(own[-1].node)):
            has_model = "model.A" in merged.values
            merged.take(each, [key for key in each.values if not has_model or _is_for_a_plant(key)])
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
    keys = [key for key in section.values if schema.lookup(key)]
    return bool(keys) and (section.node.endswith("plant") or all(map(_is_for_a_plant, keys)))


def _may_be_ours(key: str) -> bool:
    ours = (*schema.SECTIONS, schema.USE_SIM_TIME.key)
    return bool(schema.closest(key.split(".")[0], ours, cutoff=0.8))


def _namespace(node: str) -> str:
    return node.rpartition("/")[0].strip("/*")


def _controller(candidates: list[Section], node: str | None, file: str) -> list[Section]:
    """The sections that name the controller, the most specific last."""
    listed = ", ".join(each.node for each in candidates)
    exact = [each.node for each in candidates if "*" not in each.node]
    name = node if node is not None or len(exact) != 1 else exact[0]
    if name is not None:
        name = "/" + name.strip("/")
        matches = [each for each in candidates if fnmatchcase(name, each.node.replace("/**", "*"))]
        if matches:
            return sorted(matches, key=lambda each: "*" not in each.node)
        # Any name will do for a whole configuration, but another robot's changes are not ours.
        candidates = [e for e in candidates if "model.A" in e.values or not _namespace(e.node)]
    if len(candidates) > 1:
        cause = f"has sections for several controllers ({listed}); name the node, or keep one a file"
        raise ConfigError("", cause, file)
    return candidates
