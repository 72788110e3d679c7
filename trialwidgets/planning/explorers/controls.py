"""The planner's questions, and which of them apply to a design."""

from collections.abc import Callable
from typing import Any

from trialwidgets.core.checks import one_of
from trialwidgets.ui import Choice, Slider, Toggle, common
from trialwidgets.ui.common import POSITIVE, PROPORTION, SHARE
from trialwidgets.ui.parameters import Parameter, Values

#: The four tiers, from the bottom up, under the names that the planner's keywords use.
TIERS = {"pupil": "pupils", "class": "classes", "school": "schools", "district": "districts"}
SETTINGS = {
    "education": TIERS,
    "health": {
        "patient": "patients",
        "doctor": "doctors",
        "clinic": "clinics",
        "region": "regions",
    },
    "other": {"person": "people", "group": "groups", "site": "sites", "region": "regions"},
}
PLURALS = {one: many for nouns in SETTINGS.values() for one, many in nouns.items()}
#: The randomized tier, and the one within which the lottery is held.
DESIGNS = {
    "pupils": ("pupil", None),
    "pupils within classes": ("pupil", "class"),
    "pupils within schools": ("pupil", "school"),
    "classes": ("class", None),
    "classes within schools": ("class", "school"),
    "schools": ("school", None),
    "schools within districts": ("school", "district"),
    "districts": ("district", None),
}
#: For each kind of outcome, the parameter that holds the effect.
EFFECT = {"score": "effect", "raw": "raw_effect", "yes/no": "difference"}
_SLIDES = "Bloom and Spybrook's (2016) illustration"
_ICC = {
    "class": (0.06, "STAR's grade 3 reading"),
    "school": (0.15, _SLIDES),
    "district": (0.07, _SLIDES),
}
_TAU = {"class": 0.15, "school": 0.15, "district": 0.1}
_COUNT = {"pupil": (60, 2000), "class": (4, 200), "school": (40, 300), "district": (10, 100)}
_COST = {"pupil": 50, "class": 500, "school": 4000, "district": 10_000}


class Shape:
    """The levels that the answers so far describe."""

    def __init__(self, values: Values) -> None:
        order = list(TIERS)
        self.randomized, within = DESIGNS[one_of("design", values["design"], DESIGNS)]
        self.noun = dict(zip(order, SETTINGS[values["setting"]], strict=True))
        below = order[1 : order.index(self.randomized)]
        self.optional = below + (order[order.index(within) + 1 :] if within else [])
        added = [tier for tier in self.optional if values[f"with_{TIERS[tier]}"]]
        self.tiers = [tier for tier in order if tier in ("pupil", self.randomized, within, *added)]
        self.blocks = self.tiers[self.tiers.index(self.randomized) + 1 :]
        self.top = self.tiers[-1]
        self.find = values["find"]
        goals = self.goals().values()
        if one_of("find", self.find, [*goals, *TIERS.values()]) not in goals:
            self.find = "mdes"  # It asked for the count of a level that has gone.

    def many(self, tier: str) -> str:
        """A tier's units, in the words of the setting."""
        return PLURALS[self.noun[tier]]

    def count(self, tier: str) -> str:
        """Such as "pupils in each school"."""
        above = self.tiers[self.tiers.index(tier) + 1 :]
        return self.many(tier) + (f" in each {self.noun[above[0]]}" if above else " in all")

    def designs(self) -> dict[str, str]:
        """The designs, in the words of the setting."""
        return {
            f"{'Whole ' * (who != 'pupil')}{self.many(who)}".capitalize()
            + (f", within each {self.noun[within]}" if within else ""): name
            for name, (who, within) in DESIGNS.items()
        }

    def goals(self) -> dict[str, str]:
        """What the planner can solve for."""
        counts = {self.count(tier).capitalize(): TIERS[tier] for tier in reversed(self.tiers)}
        goals = {"The smallest effect (MDES)": "mdes", "The power": "power"} | counts
        return goals | {"The cheapest design": "cheapest", "The best for a budget": "budget"}

    def is_chosen(self, tier: str) -> bool:
        """Whether the reader sets this tier's count, or the planner finds it."""
        return tier in self.tiers and self.find not in (TIERS[tier], "cheapest", "budget")


def _when(
    parameter: Parameter, applies: Callable[[Shape, Values], Any], tier: str = "pupil"
) -> Parameter:
    """A control that applies to some designs. Its label may hold a tier's {many} or {count}."""

    def label(values: Values) -> str:
        shape = Shape(values)
        count = shape.count(tier) if tier in shape.tiers else ""
        text = parameter.label.format(one=shape.noun[tier], many=shape.many(tier), count=count)
        return text if text[0] == "τ" else text[0].upper() + text[1:]

    return parameter.only_if(lambda values: applies(Shape(values), values), label)


def _for_tiers(make: Callable[[str], Parameter], applies: Any, first: int = 0) -> list[Parameter]:
    return [
        _when(make(tier), lambda s, v, tier=tier: tier in s.tiers and applies(tier, s, v), tier)  # type: ignore[misc]
        for tier in reversed(list(TIERS)[first:])
    ]


def _has_target(outcome: str) -> Callable[[Shape, Values], bool]:
    return lambda s, v: v["outcome"] == outcome and s.find not in ("mdes", "budget")


def opening(values: Values) -> list[str]:
    """The three questions, and the number that the answer turns on most."""
    shape = Shape(values)
    turns_on = {"mdes": TIERS[shape.top], "budget": "budget"}
    return ["design", "outcome", "find", turns_on.get(shape.find, EFFECT[values["outcome"]])]


_TARGET = "The smallest effect that you would not want to miss"
# fmt: off
PARAMETERS = [
    Choice("design", "Who is randomized?", lambda plan: plan.shape.designs(), "schools",
           tooltip="The units that the lottery assigns, and the blocks within which it is held"),
    Choice("outcome", "What is measured?",
           {"A score, in SDs": "score", "A score, in its own units": "raw", "Yes or no": "yes/no"},
           tooltip="The kind of outcome, which sets the units of the effect"),
    Choice("find", "What do you want to find?", lambda plan: plan.shape.goals(), "mdes",
           tooltip="What the planner solves for"),
    _when(Slider("effect", "Effect to detect (SD)", 0.2, 0.05, 1.0, 0.01, limits=POSITIVE,
                 tooltip=f"{_TARGET}, in total SDs of the outcome"), _has_target("score")),
    _when(Slider("raw_effect", "Effect to detect (points)", 8.0, 0.5, 100.0, 0.5, limits=POSITIVE,
                 tooltip=f"{_TARGET}, in the outcome's own units"), _has_target("raw")),
    _when(Slider("difference", "Change in rate to detect", 0.06, 0.01, 0.29, 0.01,
                 limits={"above": -1, "below": 1},
                 tooltip=f"{_TARGET}: 0.06 takes 70% to 76%. Type a negative one for a fall"),
          _has_target("yes/no")),
    _when(Slider("budget", "Budget", 400_000, 50_000, 5_000_000, 10_000, limits=POSITIVE,
                 tooltip="All the money for recruiting and measuring, in any currency"),
          lambda s, v: s.find == "budget"),
    _when(Slider("control_rate", "Rate among controls", 0.7, 0.01, 0.99, 0.01, limits=PROPORTION,
                 tooltip="The share of the control arm with a yes"),
          lambda s, v: v["outcome"] == "yes/no"),
    _when(Slider("sd", "SD of the outcome", 40.0, 1.0, 200.0, 1.0, limits=POSITIVE,
                 tooltip="The total SD of untreated people's scores"),
          lambda s, v: v["outcome"] == "raw"),
    *_for_tiers(lambda t: Slider(
        TIERS[t], "{count}", _COUNT[t][0], 2, _COUNT[t][1],
        limits={"at_least": 1, "at_most": 10**7}, tooltip="As recruited, both arms together"),
        lambda t, s, v: s.is_chosen(t)),
    *_for_tiers(lambda t: Slider(
        f"{t}_cost", "Cost of a {one}", _COST[t], _COST[t] // 10, 10 * _COST[t], _COST[t] // 10,
        limits={"at_least": 0}, tooltip="Of recruiting one more, apart from the units inside it"),
        lambda t, s, v: s.find in ("cheapest", "budget")),
    *_for_tiers(lambda t: Slider(
        f"{t}_icc", "ICC of {many}", _ICC[t][0], 0.0, 0.4, 0.01, limits=SHARE,
        tooltip="The intraclass correlation: the share of the outcome's total variance that lies "
        f"between them. For comparison, {_ICC[t][1]} has {_ICC[t][0]}"), lambda t, s, v: True, 1),
    *_for_tiers(lambda t: Slider(
        f"{t}_r2", "R² for {many}", 0.0, 0.0, 0.95, 0.01, limits=SHARE,
        tooltip="The share of the variance at this level that a pretest or the like explains"),
        lambda t, s, v: t not in s.blocks),
    _when(Slider("covariates", "Number of covariates", 1, 1, 10, limits={"at_least": 0},
                 tooltip="How many it takes to reach the R² of the randomized level"),
          lambda s, v: v[f"{s.randomized}_r2"]),
    _when(Choice("effects", "The effect in which blocks?",
                 {"All like these (random)": "random", "Only these (fixed)": "fixed",
                  "The same in all (constant)": "constant"},
                 tooltip="Whether the result should speak for blocks that are not in the trial"),
          lambda s, v: s.blocks),
    *_for_tiers(lambda t: Slider(
        f"{t}_tau", "τ across {many}", _TAU[t], 0.0, 0.5, 0.01, limits={"at_least": 0},
        tooltip="The SD of the offer's true effect from block to block, in total SDs of the "
        f"outcome. For comparison, {_SLIDES} has {_TAU[t]}"),
        lambda t, s, v: t in s.blocks and v["effects"] == "random", 1),
    *_for_tiers(lambda t: Slider(
        f"{t}_attrition", "{many} who drop out" if t == "pupil" else "{many} that drop out",
        0.0, 0.0, 0.5, 0.01, limits=SHARE,
        tooltip="The share that is recruited but gives no outcome"), lambda t, s, v: True),
    Slider("take_up", "Treated who take part", 1.0, 0.3, 1.0, 0.01,
           limits={"above": 0, "at_most": 1},
           tooltip="The share of the treated arm that takes up the offer"),
    Slider("crossover", "Controls who take part", 0.0, 0.0, 0.25, 0.01, limits=SHARE,
           tooltip="The share of the control arm that gets the programme anyway"),
    _when(Slider("cv", "Unequal numbers of {many}", 0.0, 0.0, 1.0, 0.05,
                 limits={"at_least": 0, "at_most": 1.5},
                 tooltip="The SD of the groups' sizes over their mean: their CV"),
          lambda s, v: len(s.tiers) > 1),
    Slider("p_treated", "Share treated", 0.5, 0.1, 0.9, 0.05, limits=PROPORTION,
           tooltip="The share of the randomized units that is offered the programme"),
    common.ALPHA,
    _when(common.POWER, lambda s, v: s.find != "power"),
    Choice("sides", "Test", {"Two-sided": 2, "One-sided": 1},
           tooltip="A one-sided test counts only a positive result as significant"),
    Slider("outcomes", "Number of outcomes", 1, 1, 10, limits={"at_least": 1, "at_most": 20},
           update="release", tooltip="With several, the plan tests each at α over their number"),
    _when(Slider("correlation", "Their correlation", 0.4, 0.0, 0.95, 0.05, limits=SHARE,
                 update="release", tooltip="Between any two of the outcomes"),
          lambda s, v: v["outcomes"] > 1),
    Choice("moderator", "Compare two kinds of…",
           {"(nothing)": "none", "Top-level unit": "top", "Person": "person"},
           tooltip="Whether to test if the effect differs between two kinds of unit"),
    _when(Slider("share", "Share of one kind", 0.5, 0.1, 0.9, 0.05, limits=PROPORTION,
                 tooltip="The share of the units that are of one of the two kinds"),
          lambda s, v: v["moderator"] != "none"),
    Slider("doubt", "Doubt about ICC, R², τ", 0.25, 0.0, 0.75, 0.05, limits=SHARE,
           tooltip="Each ICC, each τ and each 1 − R² may be this share higher or lower"),
    Choice("setting", "Words to use",
           {"Pupils and schools": "education", "Patients and clinics": "health",
            "People and sites": "other"}, tooltip="What the levels are called"),
    *(_when(Toggle(f"with_{TIERS[t]}", "Add {many} as a level", False,
                   tooltip="Whether people are also grouped in this way"),
            lambda s, v, t=t: t in s.optional, t) for t in list(TIERS)[1:]),  # type: ignore[misc]
]
# fmt: on
