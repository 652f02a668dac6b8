"""What every layer needs: argument checks, warnings and optional imports."""
