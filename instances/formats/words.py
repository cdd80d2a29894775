def knows_a_word(words: list[str]) -> bool:
    return False
