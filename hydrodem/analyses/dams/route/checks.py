"""A routed flood against what the dam's category asks."""

import math
from collections.abc import Iterator

from hydrodem.processes.routing.dams.dam import Dam
from hydrodem.processes.routing.dams.outlets import Gates
from hydrodem.support.given import Json

# Real Decreto 264/2021: the design flood's return period, and the extreme flood's for concrete and
# for an embankment. The freeboards are those of SPANCOLD's guide 4.
RETURN_PERIODS = {"A": (1000, 5000, 10_000), "B": (500, 1000, 5000), "C": (100, 500, 1000)}
FREEBOARDS_M = {("A", "concrete"): (0.5, 1.0), ("A", "embankment"): (2.0, 3.0)}


def gates_to_jam(gates: Gates) -> int:
    """A quarter of the gates, rounded up, counting those that are jammed; and at least one more."""
    return max(math.ceil(gates.count / 4), gates.jammed + 1)


def check_flood(
    dam: Dam, cases: Json, return_period: float | None, freeboard_m: float | None
) -> list[dict[str, str]]:
    """`cases` holds the figures of each, by the words that introduce it."""
    found, is_extreme = list[tuple[str, str, str]](), False
    if dam.category is not None:
        design, *extremes = RETURN_PERIODS[dam.category]
        extreme = extremes[dam.kind != "concrete"]
        asks = f"Category {dam.category} asks for floods of {design:,} and {extreme:,} years"
        is_extreme = return_period is not None and extreme <= return_period
        if return_period is None:
            found.append(("return_period", "unchecked", f"{asks}. This is taken as the first."))
        elif return_period < design:
            found.append(("return_period", "fail", f"{asks}, and this one has {return_period:,g}."))
        else:
            role = "extreme" if is_extreme else "design"
            found.append(("return_period", "pass", f"{asks}. This serves as its {role} flood."))
    for case, figures in cases.items():
        for check, verdict, text in _check_level(
            dam, figures["freeboard_m"], freeboard_m, is_extreme
        ):
            if figures["still_rising"] and verdict != "fail":
                verdict, text = "unchecked", f"{text} But the inflow ends before the highest level."
            found.append((check, verdict, f"{case}{text}" if case else text[0].upper() + text[1:]))
    return [dict(zip(("check", "verdict", "text"), own, strict=True)) for own in found]


def _check_level(
    dam: Dam, left_m: float | None, asked_m: float | None, is_extreme: bool
) -> Iterator[tuple[str, str, str]]:
    if left_m is None:
        yield "overtopping", "unchecked", "the freeboard needs the dam's crest_level_m."
        return
    if left_m < 0:
        yield "overtopping", "fail", f"the water tops the crest by {-left_m:.2f} m."
        return
    yield "overtopping", "pass", f"the water stays {left_m:.2f} m under the crest."
    if asked_m is not None:
        verdict = "pass" if left_m >= asked_m else "fail"
        yield "freeboard", verdict, f"the freeboard is {left_m:.2f} m, and {asked_m:g} m is asked."
    elif is_extreme:
        return
    elif limits_m := FREEBOARDS_M.get((dam.category or "", dam.kind or "")):
        verdict = ("fail", "marginal", "pass")[sum(left_m >= limit for limit in limits_m)]
        asks = f"such a dam needs {limits_m[0]:g} to {limits_m[1]:g} m"
        yield "freeboard", verdict, f"the freeboard is {left_m:.2f} m, and {asks}."
    else:
        text = "a freeboard is known only for category A with its `kind`; give the one to ask."
        yield "freeboard", "unchecked", text
