"""Working models of the noise. Writes a `NOISE_MODEL`."""
