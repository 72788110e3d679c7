"""Run as each kernel of ``trialwidgets lab`` or ``app`` starts. It leaves no name behind."""

import gc

# By default Python searches its whole heap for garbage so often that this takes a tenth of
# a lesson's time, in pauses long enough to be felt in a drag.
gc.set_threshold(50_000)
del gc
