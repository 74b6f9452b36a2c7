"""What every mapping of the spec has in common: flexible key spelling, and line numbers."""

from dataclasses import dataclass
from difflib import get_close_matches
from types import UnionType
from typing import Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, PrivateAttr, model_validator

from volspec.errors import suggest
from volspec.spec.document import child_key, keyword_form, line_of


@dataclass(frozen=True)
class BadKey:
    """A placeholder for the value of a refused key, so that pydantic reports it as an error."""

    message: str


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    # The key that a lone value stands for: `- aic` is `- {rule: aic}`.
    shorthand: ClassVar[str | None] = None
    _source: Any = PrivateAttr(default=None)

    def line(self, *path: str | int) -> int | None:
        """The line of the key or item at `path`, or else of what encloses it."""
        return line_of(self._source, path)

    def damaged(self, *path: str) -> bool:
        """Whether a faulty value was removed at `path`.

        Further faults there may be caused by it.
        """
        node = self._source
        for step in path[:-1]:
            node = node.get(child_key(node, step)) if isinstance(node, dict) else None
        cut = getattr(node, "damaged", ())
        return path[-1] in cut if path else bool(cut)

    def given(self, *keys: str) -> dict[str, Any]:
        """The values of those `keys` (by default, of all) that the user wrote."""
        chosen = keys or tuple(type(self).model_fields)
        return {key: getattr(self, key) for key in chosen if key in self.model_fields_set}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, source: Any, handler: Any) -> Self:
        if isinstance(source, dict):
            section = handler(cls._with_plain_keys(source))
        elif cls.shorthand and not isinstance(source, list):
            section = handler({cls.shorthand: source})
        else:
            section = handler({} if source is None else source)
        section._source = source
        return section

    @classmethod
    def _with_plain_keys(cls, source: dict[str, Any]) -> dict[str, Any]:
        known, plain, seen = cls.known_keys(), dict[str, Any](), set()
        for key, value in source.items():
            word = keyword_form(key)
            if word not in known:
                plain[key] = BadKey(f"Unknown key '{key}'. {cls._remedy(key)}")
            elif word in seen:
                message = f"The key '{word}' is given twice, in two spellings. Keep one of the two."
                plain[key if key != word else f"{key} "] = BadKey(message)
            elif value is not None:
                plain[word] = value
            seen.add(word)
        return plain

    @classmethod
    def _remedy(cls, key: str) -> str:
        word, known = keyword_form(key), cls.known_keys()
        if ":" in key:
            return "Put a space after the colon."
        is_misspelt = bool(get_close_matches(word, known, 1, 0.8))
        for name, field in () if is_misspelt else cls.model_fields.items():
            is_optional = isinstance(field.annotation, UnionType)
            for inner in get_args(field.annotation) if is_optional else [field.annotation]:
                if (
                    isinstance(inner, type)
                    and issubclass(inner, Section)
                    and word in inner.known_keys()
                ):
                    return f"It belongs under '{name}'."
        return suggest(word, known)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> Any:
        schema = handler(core)
        if cls.shorthand:
            target = handler.resolve_ref_schema(schema)
            if "properties" in target:
                whole = dict(target)
                target.clear()
                target["anyOf"] = [whole, whole["properties"][cls.shorthand]]
        return schema
