"""Changes that many series share: tall ones by the coincidence of their own steps, and faint ones by a joint scan."""
