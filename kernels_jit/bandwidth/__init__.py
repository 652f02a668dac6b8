"""The bandwidth and the prewhitening filter, by a rule or a pilot. Writes a `CHOICE`."""
