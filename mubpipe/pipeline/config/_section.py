"""What the sections of a config have in common."""

import difflib
import os
import posixpath
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from mubpipe._files import is_url


class UnknownKeyError(ValueError):
    """Carries the key, so that the message can give its line."""

    def __init__(self, key: str, advice: str) -> None:
        super().__init__(f"unknown key; {advice}")
        self.key = key


class Section(BaseModel):
    """A mapping in which an unknown key is an error that suggests the intended one."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        for key in values:
            if key not in cls.model_fields:
                raise UnknownKeyError(key, cls._advice(str(key)))
        # A key with nothing after it, as when its lines are commented out, has its default.
        optional = {key for key, field in cls.model_fields.items() if field.default is None}
        return {key: value for key, value in values.items() if value is not None or key in optional}

    @classmethod
    def _advice(cls, key: str) -> str:
        close = difflib.get_close_matches(key.lower(), cls.model_fields, n=1, cutoff=0.7)
        if close:
            return f"did you mean {close[0]!r}?"
        return "the keys here are " + ", ".join(cls.model_fields)


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return [value] if isinstance(value, str | os.PathLike) else value


def resolve(location: str | os.PathLike[str], folder: str = ".") -> str:
    """A URL as it is, or the absolute form of a path that is relative to `folder`."""
    text = os.path.expanduser(location)
    if not text or "\0" in text:
        raise ValueError(f"{text!r} is not a path")
    if is_url(text):
        return text
    if is_url(folder) and not os.path.isabs(text):
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(posixpath.join(rest, text))}"
    if ".." in text.split("/"):
        # After a symbolic link, ".." leads where the file system says, not where the text does.
        return os.path.realpath(os.path.join(folder, text))
    return os.path.abspath(os.path.join(folder, text))


def _resolve_field(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | os.PathLike):
        return value
    return resolve(value, (info.context or {}).get("folder", "."))


Location = Annotated[str, BeforeValidator(_resolve_field)]
