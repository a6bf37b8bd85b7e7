"""From the elements' verdicts to a category and its reason."""

import pandas as pd
from geopandas import GeoDataFrame

from hydrodem.analyses.dams.hazard.rules import CRITERIA, Criterion
from hydrodem.support.errors import some
from hydrodem.support.given import Json

_SCENARIOS = {
    "no_flood": "the breach with no flood seriously damages",
    "crest_level": "the breach at crest level seriously damages",
}


def count_damage(elements: GeoDataFrame, scenario: str, found: pd.DataFrame) -> list[Json]:
    """A row for each criterion, of the elements that are `counted`."""
    rows = []
    for criterion in dict.fromkeys(CRITERIA.values()):
        is_own = elements.kind.isin([kind for kind, own in CRITERIA.items() if own == criterion])
        is_hit = is_own & found.counted
        if criterion.measure == "hectares":
            exposed, damaged = elements.area_ha[is_own].sum(), found.damaged_ha[is_hit].sum()
        else:
            exposed, damaged = elements["count"][is_own].sum(), elements["count"][is_hit].sum()
        damaged = round(float(damaged), 4)  # to a square metre
        category = criterion.category(damaged)
        rows.append(
            {
                "scenario": scenario,
                "criterion": criterion.name,
                "exposed": round(float(exposed), 4),
                "damaged": damaged,
                "category": category,
                "rule": _rule(criterion, category),
                "elements": some(elements["name"][is_hit], 4),
            }
        )
    return rows


def _rule(criterion: Criterion, category: str) -> str:
    if category == "C":
        return ""
    above = criterion.a_above if category == "A" else criterion.b_above
    if above:
        return f"more than {above:,}"
    return f"1 to {criterion.a_above}" if criterion.measure == "count" else "any"


def reason_for(counts: pd.DataFrame, is_net: bool) -> str:
    """With `is_net`, crest_level holds only what the breach adds to the flood."""
    category = counts.category.min()
    if category == "C":
        scenarios = " or ".join(counts.scenario.unique())
        return f"Category C: no serious damage in {scenarios} reaches a limit of category B."
    clauses = []
    for scenario, rows in counts[counts.category == category].groupby("scenario", sort=False):
        items = "; ".join(
            f"{row['criterion']}: {row['damaged']:,.10g} ({row['rule']} makes {category}: "
            f"{row['elements']})"
            for row in rows.to_dict("records")
        )
        net = ", beyond what the flood alone does," * (is_net and scenario == "crest_level")
        clauses.append(f"{_SCENARIOS[str(scenario)]}{net} {items}")
    return f"Category {category}: {'. Also, '.join(clauses)}."
