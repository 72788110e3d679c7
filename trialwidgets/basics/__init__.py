"""The two-arm trial of the opening lesson."""

from trialwidgets.basics.two_arm import TwoArmTrial

__all__ = ["TwoArmTrial"]
