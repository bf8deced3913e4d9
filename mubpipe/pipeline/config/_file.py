"""Reading a config file as plain data, with the line of each key."""

import io
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mubpipe._errors import InputError
from mubpipe._files import file_system, is_url

Place = tuple[str | int, ...]

_UNREADABLE = ": cannot read the config"
_MAX_BYTES = 64 * 2**20
_MAX_VALUES = 1_000_000


@dataclass(frozen=True)
class ConfigFile:
    """The keys of a config, and where they came from."""

    values: Mapping[str, Any]
    name: str = "config"
    #: What relative paths start from.
    folder: str = "."
    lines: Mapping[Place, int] = field(default_factory=dict)
    #: The input fingerprints of the run that wrote this file, if it is a run.json.
    earlier_inputs: Any = None

    def locate(self, place: Place) -> str:
        """The file, and the line of `place` or else of the nearest section around it."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.name}, line {self.lines[place]}" if place else self.name


def is_config(path: str) -> bool:
    """Whether the argument of `run` names a config or a run.json, and not a cohort."""
    return path.lower().endswith((".yaml", ".yml", ".json"))


def read_config_file(path: str) -> ConfigFile:
    """Read a YAML or JSON config, or the config that is stored in a run.json."""
    content = _read_bytes(path)
    folder = path.rpartition("/")[0] if is_url(path) else str(Path(path).parent)
    lines: dict[Place, int] = {}
    try:
        is_json = path.lower().endswith(".json")
        values = json.loads(content) if is_json else _parse_yaml(content, lines)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{path}: not text in UTF-8 or UTF-16; save it as UTF-8") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a config") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: a config consists of 'key: value' lines, as in 'out: results'")
    if "format_version" not in values or not isinstance(values.get("config"), dict):
        return ConfigFile(values, path, folder, lines)
    return ConfigFile(values["config"], path, folder, earlier_inputs=values.get("inputs"))


def _read_bytes(path: str) -> bytes:
    system, inner = file_system(path, _UNREADABLE) if is_url(path) else (io, path)
    try:
        with system.open(inner, "rb") as stream:
            content: bytes = stream.read(_MAX_BYTES + 1)
    except (OSError, ImportError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}{_UNREADABLE}: {cause}") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MAX_BYTES >> 20} MiB for a config")
    return content


def _parse_yaml(content: bytes, lines: dict[Place, int]) -> Any:
    """Every scalar but null stays text, and gets its type from the key that it belongs to.

    YAML's own guesses would turn the patient 001 into 1, and the walltime 12:00:00 into 43200.
    """
    count = itertools.count()

    def convert(node: yaml.Node, place: Place) -> Any:
        if next(count) > _MAX_VALUES:  # Aliases can make a small file stand for a huge one.
            raise _problem(node, f"more than {_MAX_VALUES:,} values")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*place, at)) for at, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _problem(key, "a key must be plain text")
            if key.tag.endswith(":merge") and isinstance(value, yaml.MappingNode):
                merged |= convert(value, place)
            elif key.value in own:
                raise _problem(key, f"the key {key.value!r} appears twice")
            else:
                lines[(*place, key.value)] = key.start_mark.line + 1
                own[key.value] = convert(value, (*place, key.value))
        return merged | own

    root = yaml.compose(content, Loader=yaml.SafeLoader)
    return {} if root is None else convert(root, ())


def _problem(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
