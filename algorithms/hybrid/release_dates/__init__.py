"""The parts of `hybrid` for release dates without setups, where jobs run in order of release."""
