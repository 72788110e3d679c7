"""The explorers of the lesson on multisite precision."""

from trialwidgets.multisite.explorers.detectable import (
    cluster_mdes,
    cluster_mdesd,
    cluster_mdessd,
    mdes,
    mdesd,
    mdessd,
)
from trialwidgets.multisite.explorers.distribution import effects
from trialwidgets.multisite.explorers.own_data import own_data
from trialwidgets.multisite.explorers.planning import budget, sample_size, site_sizes

EXPLORERS = {
    "effects": effects,
    "mdes": mdes,
    "sample_size": sample_size,
    "site_sizes": site_sizes,
    "mdessd": mdessd,
    "mdesd": mdesd,
    "cluster_mdes": cluster_mdes,
    "cluster_mdessd": cluster_mdessd,
    "cluster_mdesd": cluster_mdesd,
    "budget": budget,
    "own_data": own_data,
}
