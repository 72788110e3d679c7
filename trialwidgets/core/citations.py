"""The sources of the methods, as a report cites them."""

BLOOM_SPYBROOK = (
    "Bloom, H. and Spybrook, J. (2016). Assessing the statistical power/precision of multisite "
    "trials for estimating parameters of cross-site ITT impact distributions. Workshop slides."
)
TIPTON = (
    "Tipton, E. (2020). Beyond generalization of the ATE: Designing randomized trials to "
    "understand treatment effect heterogeneity. Manuscript, Northwestern University."
)
TIPTON_MAMAKOS = (
    "Tipton, E. and Mamakos, M. (2023). Designing randomized experiments to predict unit-specific "
    "treatment effects. Manuscript, Northwestern University."
)
LOWE = (
    "Lowe, J., Mann, C. Z., Wang, J., Sales, A. and Gagnon-Bartsch, J. A. (2024). Power "
    "calculations for randomized controlled trials with auxiliary observational data. Proceedings "
    "of the 17th International Conference on Educational Data Mining, 469–475."
)
_SCHWARTZ = (
    "Schwartz, D. (2022). Maximizing and borrowing information in randomized trials. "
    "PhD dissertation, University of Chicago, chapter {}."
)
SCHWARTZ_DOSES, SCHWARTZ_BORROWING, SCHWARTZ_SITES = (_SCHWARTZ.format(k) for k in (1, 2, 3))
T_TEST = "The two-sample t test, with its power from the noncentral t distribution."
