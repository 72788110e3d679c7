"""Speed and memory targets, each measured beside a peer or baseline. Run ``make bench``."""
