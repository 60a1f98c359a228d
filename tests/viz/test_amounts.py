import pytest

from caev_gym.viz.amounts import kwh_text, progress_texts


@pytest.mark.parametrize(
    ("got_kwh", "asked_kwh", "texts"),
    [
        (10, 25, ("10.0", "25.0")),
        (57.8, 58.2, ("57.8", "58.2")),
        (57.96, 58, ("57.96", "58.00")),
        (57.9984, 58.0004, ("57.998", "58.000")),
        (0, 0.04, ("0.00", "0.04")),
        (57.9497, 57.9503, ("58.0", "58.0")),  # it is met
        (1225.5, 2257.44, ("1,225.5", "2,257.4")),
        (0, 0, ("0.0", "0.0")),
    ],
)
def test_two_amounts_look_the_same_only_if_the_request_is_met(got_kwh, asked_kwh, texts):
    assert progress_texts(got_kwh, asked_kwh) == texts


def test_a_small_amount_does_not_look_like_nothing():
    assert [kwh_text(kwh) for kwh in (12.34, 0.04, 0.002)] == ["12.3", "0.04", "0.002"]
