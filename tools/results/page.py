"""The manual's page of results, and its picture."""

from matplotlib.figure import Figure

from caev_gym.evaluation.report.cells import NOTHING, cell
from caev_gym.viz.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, styled

from .records import (
    ENDS,
    LEARNED,
    ORACLE,
    PAPER,
    REFERENCE,
    REPORT,
    RIVAL,
    SUITE,
    Record,
    Records,
    Results,
    ranked,
    row_of,
)
from .tables import estimate, labels, table

FEATURED = {
    PAPER: (PURPLE, "v"),
    REFERENCE: (ORANGE, "o"),
    RIVAL: (BLUE, "s"),
    LEARNED: (GREEN, "D"),
    ORACLE: (GREY, "^"),
}


def page(results: Results) -> str:
    records = results.scenarios
    played = filter(None, [results.suite, *records.values()])
    setups = "; and with ".join(dict.fromkeys(record["measured_with"] for record in played))
    parts = [
        "# Results",
        f"[Baselines](baselines.md) describes the policies, of which `{ORACLE}` alone knows the future. "
        "[Findings](findings.md) says what follows from these figures, and covers the working day.",
        *suite_section(results.suite),
        "## In Monaco and Coquimbo",
        "![The requests met, the energy delivered and the share of the bound, for five policies in each "
        "scenario. Lines show 95% intervals.](img/results.png)",
        *overview(records),
        "## Method",
        "Every policy plays the same evaluation seeds, which training never uses. "
        "[Measures](measures.md) defines the figures and their intervals.",
        f"`make results` plays the episodes. It writes this page and `{REPORT.as_posix()}`, "
        "which has every policy and measure. [results.json](results.json) holds the figures and the first "
        f"seeds' scores, which CI plays again but for `city`. They were measured with {setups}.",
    ]
    return "\n\n".join(parts) + "\n"


def suite_section(suite: Record) -> list[str]:
    if not suite:
        return []
    measures = "share_met", "delivered_kwh", "share_of_bound", "share_of_versus"
    rows = [
        [f"`{policy}`", *(estimate(row_of(suite, policy), each) for each in measures)]
        for policy in ranked(suite)
    ]
    return [
        "## In towns where no policy was trained or tuned",
        f"These are the tasks of [`{SUITE}`](suites.md), with {suite['episodes']} seeds each. An episode "
        f"asks for {suite['requested_kwh']:.0f} kWh on average. The last column is the score as a percentage "
        f"of `{RIVAL}`'s. Brackets hold 95% intervals.",
        table(["Policy", *labels(measures)], rows),
    ]


def overview(records: Records) -> list[str]:
    def outcome(row: dict[str, float]) -> str:
        met, delivered = cell(row, "share_met")[0], cell(row, "delivered_kwh")[0]
        return NOTHING if delivered == NOTHING else f"{met}%, {delivered} kWh"

    rows = [
        [f"`{name}`", str(record["episodes"]), f"{record['requested_kwh']:.1f} kWh"]
        + [outcome(row_of(record, policy)) for policy in FEATURED]
        for name, record in records.items()
    ]
    return [
        "The table gives the share of requests that were met, and the energy delivered in an average "
        "episode.",
        table(["Scenario", "Episodes", "Requested", *(f"`{policy}`" for policy in FEATURED)], rows),
    ]


def picture(records: Records) -> Figure:
    titles = {
        "share_met": "Requests met, %",
        "share_delivered": "Requested energy delivered, %",
        "share_of_bound": "Score, % of the bound",
    }
    with styled():
        figure = Figure(figsize=(10, 1.1 + 0.7 * len(records)), layout="constrained")
        panels = figure.subplots(1, len(titles), sharey=True)
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            for place, record in enumerate(records.values()):
                axes.axhspan(place - 0.5, place + 0.5, color=PALE, alpha=0.45 * (place % 2), lw=0, zorder=0)
                for index, (policy, (colour, marker)) in enumerate(FEATURED.items()):
                    value, low, high = (100 * row_of(record, policy)[name + end] for end in ENDS)
                    height, label = place + 0.18 * (index - 2), None if place else policy
                    axes.plot([low, high], [height, height], color=colour, linewidth=1.5)
                    axes.plot(value, height, marker, color=colour, markersize=5, label=label)
            axes.set(title=title, xlim=(min(-2, axes.dataLim.xmin - 2), 103), ylim=(len(records) - 0.5, -0.5))
            axes.grid(axis="x")
            axes.tick_params(axis="y", length=0)
        panels[0].set_yticks(range(len(records)), list(records), color=INK)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(FEATURED))
    return figure
