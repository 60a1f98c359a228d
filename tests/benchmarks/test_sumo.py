"""The arithmetic of the check against SUMO."""

import numpy as np
import pytest

from benchmarks.page import replace_part
from benchmarks.sumo.agreement import agreement


def test_agreement_matches_a_hand_calculation():
    result = agreement(np.array([110.0, 150, 500, 490]), np.array([100.0, 200, 250, 700]))
    # The errors are +10%, −25%, +100% and −30%, the 90th percentiles 497 and 565, and two ranks are swapped.
    assert result == pytest.approx((0.275, 0.0, 497 / 565 - 1, 0.8))


def test_only_the_named_part_of_the_page_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("top <!-- fit -->old<!-- end of fit --> bottom")
    replace_part(page, "fit", "new")
    with pytest.raises(ValueError, match="trips"):
        replace_part(page, "trips", "lost")
    assert page.read_text() == "top <!-- fit -->\n\nnew\n\n<!-- end of fit --> bottom"
