"""The course as a whole: copying, serving, cleaning and exporting it, and its scorecard."""
