"""The course as files: copying, serving, cleaning and exporting its notebooks. Internal."""
