"""Options, their plan, and the stages that take rows to a fitted mean, a long-run variance or a spectrum."""
