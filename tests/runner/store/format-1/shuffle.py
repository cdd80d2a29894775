def solve(instance, search, *, tries=1):
    for _ in search.generations():
        for _ in range(tries):
            noise = search.rng.random(instance.times.shape)
            search.offer((instance.times * (1 + noise)).argmin(axis=1))
