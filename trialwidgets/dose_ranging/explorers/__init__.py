"""The explorers of the lesson on dose-ranging trials."""

from trialwidgets.dose_ranging.explorers.comparison import compare_designs
from trialwidgets.dose_ranging.explorers.families import curve_families
from trialwidgets.dose_ranging.explorers.interim import next_cohort, own_data
from trialwidgets.dose_ranging.explorers.lookahead import one_cohort
from trialwidgets.dose_ranging.explorers.planner import how_many_patients
from trialwidgets.dose_ranging.explorers.trial import run_a_trial

EXPLORERS = {
    "curve_families": curve_families,
    "one_cohort": one_cohort,
    "next_cohort": next_cohort,
    "run_a_trial": run_a_trial,
    "compare_designs": compare_designs,
    "how_many_patients": how_many_patients,
    "own_data": own_data,
}
