"""The JSON Schema and the manual's page say what the code does."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from volspec import limits, resources
from volspec.data import PROXIES
from volspec.evaluation import COMBINATIONS, LOSSES, RULES
from volspec.models.catalog.distributions import DISTRIBUTIONS
from volspec.models.catalog.families import FAMILIES
from volspec.models.catalog.presets import PRESETS
from volspec.spec.section import Section
from volspec.spec.study import Draft, json_schema

PAGE = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")
SCHEMA = json_schema()


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.safe_load(text), default=str))


@pytest.mark.parametrize("path", sorted(resources.SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_the_examples_and_not_a_typo(path):
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft202012Validator(SCHEMA)
    spec = as_an_editor_reads(path.read_text(encoding="utf-8"))
    validator.validate(spec)
    assert not validator.is_valid({**spec, "loses": ["qlike"]})
    assert not validator.is_valid({**spec, "models": [{"family": "garch", "p": "x"}]})


def test_the_schema_knows_every_registry():
    text = json.dumps(SCHEMA)
    for registry in (PROXIES, COMBINATIONS, LOSSES, RULES, DISTRIBUTIONS, FAMILIES, PRESETS):
        assert [name for name in registry if f'"{name}"' not in text] == []


def sections(parent=Section):
    for child in parent.__subclasses__():
        yield child
        yield from sections(child)


def test_the_page_has_every_key_with_its_meaning_and_no_other():
    rows = re.findall(r"^\| `([a-z_]+)` \| (.*) \|$", PAGE, re.MULTILINE)
    fields = [
        (key, field.description)
        for section in sections()
        for key, field in section.model_fields.items()
        if field.description and section is not Draft
    ]
    for key, meaning in fields:
        assert any(key == name and text.startswith(meaning) for name, text in rows), key
    assert {name for name, _ in rows} == {key for key, _ in fields}


def test_the_page_has_every_keyword():
    for registry in (PROXIES, COMBINATIONS, RULES, DISTRIBUTIONS, PRESETS):
        assert [name for name in registry if f"`{name}`" not in PAGE] == []


def test_the_page_states_every_limit():
    stated = dict(re.findall(r"^\| `([A-Z_]+)` \|.*\| ([\d,]+) \|$", PAGE, re.MULTILINE))
    assert stated == {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}
