from caev_gym import evaluate, load_scenario

SCRIPT = "<script>alert(1)</script> $x$ שלום"


def broken(env):
    raise RuntimeError("<b>bold</b>")


def test_report_shows_the_summary_and_keeps_names_as_text(page, tmp_path):
    world = load_scenario("paper", {"name": SCRIPT, "description": SCRIPT})
    summary = evaluate(
        {SCRIPT: "random", "nearest": "nearest", "broken": broken}, world, 12, out=tmp_path
    ).summary()
    page.goto((tmp_path / "report.html").as_uri())

    assert page.locator("h2").inner_text() == SCRIPT
    assert page.locator("script, b").count() == 0
    rows = page.locator(".scores tbody tr").all_inner_texts()
    assert rows[0].startswith(SCRIPT)
    score, low, high = summary.loc["nearest", ["score", "score_low", "score_high"]]
    assert f"{score:.1f}\n[{low:.1f}, {high:.1f}]" in rows[1]
    assert rows[1].endswith("better")
    [pair] = page.locator(".verdicts tbody tr").all_inner_texts()
    gain = summary.loc["nearest", "delivered_kwh"] - summary.loc[SCRIPT, "delivered_kwh"]
    assert pair.startswith(f"nearest\t{SCRIPT}")
    assert f"{gain:+.1f} " in pair
    assert "of the 12 requests" in page.locator(".reach").inner_text()
    assert "1000000004 and 7 more: RuntimeError: <b>bold</b>" in page.get_by_role("alert").inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True, True]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
