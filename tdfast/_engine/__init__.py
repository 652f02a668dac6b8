"""From options to a plan, and from a panel and a plan to the compiled loops, on all cores."""
