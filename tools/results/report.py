"""The report with every policy and measure."""

import re

from caev_gym.evaluation.measures import DETAILS, HEADLINE
from caev_gym.evaluation.report.cells import NOTHING, cell, verdict
from caev_gym.evaluation.report.notes import PUNCTUALITY_NOTE

from .records import (
    ABLATED_ON,
    FLOORS,
    LEARNED,
    ORACLE,
    RIVAL,
    SUITE,
    Record,
    Records,
    Results,
    as_row,
    ranked,
    row_of,
    whole_policies,
)
from .tables import estimate, labels, table

CHALLENGERS = (LEARNED, "learned-v2", "assignment-learned", "lookahead", "stochastic")
ABLATED = ("learned-v2", "learned")
AUDITED = ("net_removed_kwh", "share_removed", "unneeded_kwh", "excess_added_kwh", "new_violation_min")


def report(results: Results) -> str:
    records = results.scenarios
    parts = [
        "# Results in full",
        "`make results` writes this report. [Results](../../docs/results.md) gives the method, "
        "[Baselines](../../docs/baselines.md) describes the policies, and "
        "[Measures](../../docs/measures.md) defines the columns.",
        f"Brackets hold 95% intervals, and differences are taken seed by seed. {PUNCTUALITY_NOTE} "
        f"Decision times are medians, and that of `{ORACLE}` includes working out the bound.",
        *suite_section(results.suite),
        *bound_section(records),
        *rival_section(records),
        *ablation_section(records),
        *audit_section(records.get("feeder")),
    ]
    for name, record in records.items():
        parts += scenario_section(name, record)
    return "\n\n".join(parts) + "\n"


def suite_section(suite: Record) -> list[str]:
    def by_group(measure: str) -> str:
        groups = suite["groups"]
        rows = [
            [f"`{policy}`", *(estimate(as_row(group[policy]), measure) for group in groups.values())]
            for policy in ranked(suite)
        ]
        return table(["Policy", *groups], rows)

    if not suite:
        return []
    measures = "score", "share_of_bound_iqm", "share_won"
    rows = [
        [f"`{policy}`", *(estimate(row_of(suite, policy), each) for each in measures)]
        for policy in ranked(suite)
    ]
    return [
        f"## {SUITE}",
        f"{suite['notes']} The manual has the main measures. Episodes are won against `{RIVAL}`.",
        table(["Policy", *labels(measures)], rows),
        f"This is the score as a percentage of `{RIVAL}`'s, in each town and each kind of task.",
        by_group("share_of_versus"),
        "This is the score as a percentage of the bound.",
        by_group("share_of_bound"),
    ]


def bound_section(records: Records) -> list[str]:
    def share_of_bound(record: Record, policy: str) -> str:
        best = max(
            set(whole_policies(record)) - {ORACLE}, key=lambda each: (row_of(record, each)["score"], each)
        )
        value = cell(row_of(record, policy), "share_of_bound")[0]
        return f"**{value}**" if policy == best and value != NOTHING else value

    policies = dict.fromkeys(policy for record in records.values() for policy in whole_policies(record))
    rows = [
        [f"`{policy}`", *(share_of_bound(each, policy) for each in records.values())] for policy in policies
    ]
    return [
        "## Share of the bound",
        "The table gives each policy's score as a percentage of "
        "[the bound](../../docs/measures.md#the-bound). The highest score without hindsight is bold, "
        "whether or not its lead is significant.",
        table(["Policy", *(f"[{name}](#{name})" for name in records)], rows),
    ]


def versus_rival(record: Record, policy: str) -> dict[str, float]:
    return as_row(record["versus_rival"].get(policy, {}))


def rival_section(records: Records) -> list[str]:
    def outcome(row: dict[str, float]) -> str:
        return f"{estimate(row, 'share_of_bound_diff')}, {verdict(row)}"

    rows = [
        [f"`{name}`", *(outcome(versus_rival(record, policy)) for policy in CHALLENGERS)]
        for name, record in records.items()
    ]
    return [
        f"## Against `{RIVAL}`",
        f"The table gives each policy's score minus that of `{RIVAL}`, as a percentage of the bound. It is "
        "called better or worse when the interval of the difference in score leaves out 0.",
        table(["Scenario", *(f"`{policy}`" for policy in CHALLENGERS)], rows),
    ]


def ablation_section(records: Records) -> list[str]:
    shown = {name: records[name] for name in ABLATED_ON if name in records}
    names = [network + part for network in ABLATED for part in ("", ", untrained", ", rules alone")]
    rows = [
        [
            re.sub(r"^[^,]+", r"`\g<0>`", policy),
            *(estimate(versus_rival(record, policy), "score_diff") for record in shown.values()),
        ]
        for policy in [*names, "greedy", *FLOORS]
    ]
    return [
        "## What the older networks add",
        "Fixed rules around a network can earn most of its score. So this table shows each network beside "
        f"its untrained self, its rules alone and the two floors, as the difference in kWh from `{RIVAL}`. "
        "[Learning](learning.md#our-networks) says what each row plays, and [Towns](towns.md) does the same "
        f"for `{LEARNED}`.",
        table(["Policy", *(f"[{name}](#{name})" for name in shown)], rows),
    ]


def audit_section(record: Record | None) -> list[str]:
    if not record:
        return []
    rows = [
        [f"`{policy}`", *(estimate(row_of(record, policy), each) for each in AUDITED)]
        for policy in record["estimates"]
    ]
    unneeded = estimate(row_of(record, RIVAL), "share_unneeded")
    return [
        "## What the fleet does to a feeder",
        "The score does not depend on the grid's real state. These figures do, and come from "
        "[the audit](../../docs/feeder.md#the-audit) of each episode. "
        "[Helping the grid](day-grid.md) has those of the working day.",
        f"In `feeder` the requests come from forecasts, and {unneeded} percent of them prove to be "
        f"not needed. {record['audit_note']}",
        table(["Policy", *labels(AUDITED)], rows),
    ]


def scenario_section(name: str, record: Record) -> list[str]:
    rows = [(f"`{policy}`", row_of(record, policy)) for policy in whole_policies(record)]
    headline = [
        [
            policy,
            *(estimate(row, measure) for measure in HEADLINE),
            f"{estimate(row, 'score_diff')}, {verdict(row)}" if index else NOTHING,
        ]
        for index, (policy, row) in enumerate(rows)
    ]
    parts = [
        f"## {name}",
        f"{record['description']} {record['notes']}",
        table(["Policy", *labels(HEADLINE), f"Score difference from {rows[0][0]}"], headline),
    ]
    for some in (DETAILS[:5], DETAILS[5:]):
        cells = [[policy, *(estimate(row, measure) for measure in some)] for policy, row in rows]
        parts.append(table(["Policy", *labels(some)], cells))
    return parts
