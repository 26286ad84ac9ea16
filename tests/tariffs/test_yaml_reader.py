import pytest

from tariffs.engine import TariffError
from tariffs.yaml_reader import read_yaml


def test_every_value_stays_as_it_was_written():
    assert read_yaml(b"a: [1.10, 010, no, 2025-07-01]") == {"a": ["1.10", "010", "no", "2025-07-01"]}


def test_a_mappings_own_keys_win_over_merged_ones():
    assert read_yaml(b"a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}")["b"] == {"x": "1", "y": "3"}


def test_a_key_may_be_repeated_with_the_same_value():
    assert read_yaml(b"a: 1\na: 1") == {"a": "1"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"# nothing", "the file is empty"),
        (b"a: 1\n---\nb: 2", "line 3: a second YAML document"),
        (b"a: \x01", "it holds control characters"),
        (b"a: 1\nb: *c", r"line 2: the alias \*c refers to nothing above it"),
        (b"a: 1\n[b]: 2", "line 2: a key must be plain text"),
        (b"a: 1\na: 2", "line 2: a is given twice, with different values"),
    ],
)
def test_doubtful_yaml_is_refused_with_its_cause(content, cause):
    with pytest.raises(TariffError, match=cause):
        read_yaml(content)
