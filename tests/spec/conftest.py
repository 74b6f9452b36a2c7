import textwrap

import pytest

import volspec
from volspec import resources

HEAD = f"""\
study: s
datasets:
  ibm: {{path: '{resources.DATA / "ibm.csv"}', start: 2009-01-02}}
"""


@pytest.fixture
def compiled(tmp_path):
    """The plan of a spec. Unless `head` is given, its lines start at 4, after study and data."""

    def compile_text(text, head=HEAD):
        path = tmp_path / "spec.yaml"
        path.write_text(head + textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return volspec.plan(path)

    return compile_text


@pytest.fixture
def refused(compiled):
    """The problems of a faulty spec, as (line, text)."""

    def problems(text, **options):
        with pytest.raises(volspec.InputError) as caught:
            compiled(text, **options)
        return [(problem.line, str(problem)) for problem in caught.value.problems]

    return problems
