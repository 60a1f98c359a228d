"""The generated parts of a report. Each stands between two comments with its name."""

import argparse
from pathlib import Path

from caev_gym.files import whole_file

REPORTS = Path(__file__).parent / "reports"
IMAGES = Path(__file__).parents[1] / "docs" / "img"  # the manual shows them too


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def replace_part(page, name, text):
    start, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{page} has no {start} followed by {end}.")
    with whole_file(page) as scratch:
        scratch.write_text(f"{before}{start}\n\n{text}\n\n{end}{after}", encoding="utf-8")


def write_parts(page, parts, description):
    """Run a script's command line: make each of a report's parts, or the one that it names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        text = parts[name]()
        print(text, end="\n\n", flush=True)
        replace_part(page, name, text)
