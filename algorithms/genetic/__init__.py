"""The two algorithms of Lee and Yoo (2023) that evolve a population: `ga` and `ma`."""
