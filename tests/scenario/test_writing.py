import tomllib

from hypothesis import example, given
from hypothesis import strategies as st

from caev_gym.scenario.writing import toml_comment, toml_value

NUMBERS = st.integers(-(2**63), 2**63 - 1) | st.floats(-1e9, 1e9)


@given(st.text(), st.lists(NUMBERS))
@example('"\\\x1b\x7f\r\nb = 1', [1e-7, 22.0])
def test_values_read_back_the_same_and_comments_add_nothing(text, numbers):
    value = {"text": text, "numbers": numbers}
    assert tomllib.loads(f"{toml_comment(text)}\na = {toml_value(value)}") == {"a": value}
