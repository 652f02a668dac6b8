"""The experiments of Wang and Chan, redone with `td.simulate.study`."""
