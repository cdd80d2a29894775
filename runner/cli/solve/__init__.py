"""`makespan solve`: its options, its search, and what it shows in the terminal."""
