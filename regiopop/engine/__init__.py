"""The Scenario, the engine and the ensemble of random paths."""
