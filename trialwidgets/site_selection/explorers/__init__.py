"""The explorers of the lesson on site selection."""

from trialwidgets.site_selection.explorers.choosing import compromise, own_data
from trialwidgets.site_selection.explorers.detectable import benchmark, mdes
from trialwidgets.site_selection.explorers.extremes import one_moderator, two_moderators

EXPLORERS = {
    "benchmark": benchmark,
    "mdes": mdes,
    "one_moderator": one_moderator,
    "two_moderators": two_moderators,
    "compromise": compromise,
    "own_data": own_data,
}
