"""Reading YAML: encodings, line numbers and limits."""

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from volspec import InputError, limits
from volspec.spec.document import line_of, parse_yaml
from volspec.spec.reading import read_spec

SPEC = "study: Wennström\ndatasets:\n  a: {path: a.csv}\nmodels:\n  - family: garch\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_same_spec(tmp_path, encoding, line_end):
    path = tmp_path / "spec.yaml"
    path.write_bytes(SPEC.replace("\n", line_end).encode(encoding))
    reading = read_spec(path)
    assert (reading.problems, reading.text, reading.spec.study) == ((), SPEC, "Wennström")
    assert reading.spec.models[0].line("family") == 5
    assert bool(reading.notes) == (encoding == "cp1252")


def test_another_code_page_is_refused_unless_only_comments_use_it(tmp_path):
    path, spec = tmp_path / "spec.yaml", SPEC.replace("Wennström", "s")
    path.write_bytes(f"{spec}description:\xa0x  # индекс".encode("cp1251"))
    assert read_spec(path).spec.description == "x"
    path.write_bytes(f"{spec}description: индекс".encode("cp1251"))
    with pytest.raises(InputError, match=r":6: .* Save the spec as UTF-8"):
        read_spec(path)


def test_scalars_stay_as_written():
    data, _ = parse_yaml("assets: [ON, no, 007, 1e3, 9:30]\nnothing: ~", None)
    assert data == {"assets": ["ON", "no", "007", "1e3", "9:30"], "nothing": None}


def test_model_names_split_by_yaml_are_joined_again():
    text = "a: [garch(1,1)-zero-t, realgarch(1, 2,rv)-zero-t, aic]\nb: {c: gjr(2,1)-zero-t, d: 1}"
    data, problems = parse_yaml(text, None)
    assert data["a"] == ["garch(1,1)-zero-t", "realgarch(1,2,rv)-zero-t", "aic"]
    assert (data["b"], problems) == ({"c": "gjr(2,1)-zero-t", "d": "1"}, [])


def test_merged_keys_yield_to_own_ones_and_keep_their_lines():
    data, problems = parse_yaml("a: &base\n  x: 1\n  y: 2\nb:\n  <<: *base\n  y: 3\n", None)
    assert (data["b"], problems) == ({"x": "1", "y": "3"}, [])
    assert (line_of(data, ["b", "x"]), line_of(data, ["b", "y"])) == (2, 6)


def test_a_duplicate_key_names_both_lines():
    _, (problem,) = parse_yaml("a: 1\nb: 2\na: 3\n", "f.yaml")
    assert str(problem).startswith("f.yaml:3: The key 'a' is given twice, first on line 1.")


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (LAUGHS, f"the limit is {limits.SPEC_VALUES:,}"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", f"the limit is {limits.SPEC_ALIASES:,}"),
        ("a: " + "[" * 5000, f"limit of {limits.SPEC_DEPTH} levels"),
        ("a: &a [*a]", f"limit of {limits.SPEC_DEPTH} levels"),
        ("#" * 1_000_001, f"limit of {limits.SPEC_BYTES:,} bytes"),
        ("a: !!python/tuple [1]", "plain data"),
        ("a:\n\tb: 1", ":2: This is not valid YAML: found a tab"),
        ('a: "C:\\data\\x.csv"', "forward slashes"),
        ("a: %d/%m/%Y", "in quotes"),
        ("a: *.csv", "in quotes"),
        ("a: [1, 2\nb: 3", "opened on line 1"),
        ("a: 1\n---\nb: 2", "one study in a file"),
        ("a: 1\nb: \x01", ":2: The spec holds a control character"),
        ("Date,Close\n2020-01-02,3\n", "volspec init"),
        ("", "volspec init"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_refused_with_a_remedy(tmp_path, text, says):
    path = tmp_path / "spec.yaml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_spec(path)
    assert says in str(caught.value)


def test_a_dictionary_that_holds_itself_is_refused():
    spec = {}
    spec["models"] = [spec]
    with pytest.raises(InputError, match="nested deeper"):
        read_spec(spec)


WORDS = st.text("abc xyz:#-'\"é", min_size=1, max_size=6)
TREES = st.recursive(WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner))


@given(st.dictionaries(WORDS, TREES), st.booleans())
def test_text_data_reads_as_pyyaml_reads_it(data, flow):
    assert parse_yaml(yaml.safe_dump(data, default_flow_style=flow), None) == (data, [])
