"""Bundled examples and column roles that the pickers of several lessons share."""

from trialwidgets import datasets
from trialwidgets.ui.data import Example, Role

_KINDERGARTEN = "grade == 'K' and class_type != 'regular+aide'"
STAR = Example(
    "Tennessee STAR, kindergarten",
    lambda: datasets.tennessee_star().query(_KINDERGARTEN).reset_index(drop=True),
    "from trialwidgets import datasets\n\n"
    f'data = datasets.tennessee_star().query("{_KINDERGARTEN}")\n'
    "data = data.reset_index(drop=True)",
    {"outcome": "reading", "treatment": "class_type", "treated": "small", "site": "school"},
)
#: The columns of a multisite trial with one row a person.
TRIAL_ROLES = [
    Role("outcome", "Outcome", "The numeric result for each person"),
    Role("treatment", "Treatment", "A column with two values, one for each arm"),
    Role("treated", "Treated level", "Which value means treated", level_of="treatment"),
    Role("site", "Site", "The place within which people were randomized"),
]
