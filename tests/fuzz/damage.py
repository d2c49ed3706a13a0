"""Ways in which a good file goes bad."""

import re

ODD_WORDS = [
    *("", " ", "0", "-1", "1", "0.5", "-0", "1e9", "1e18", "1e400", "1e-400", "nan", "inf", "-inf"),
    *("2147483648", "9223372036854775808", "9" * 400, "0x10", "1_000", "１２", "٣", "1,5"),  # noqa: RUF001
    *("null", "true", "[]", "{}", "[[]]", '""', '"', "'", "\\", "\0", "\ufeff", "\r", "\n", "é"),
    *("25:61", "9999:00:00", "-1:00", "0001-01-01T00:00", "9999-12-31T23:59:59+23:59", "20240230"),
    *("node:", "stop:", "91,181", "closed", "../..", "=1+1", "<b>", "#", "x" * 5000),
]
_WORD = re.compile(rb"[\w.:+-]+")


def damaged(data, dice):
    for _ in range(dice.choice([1, 1, 1, 2, 4])):
        harm = dice.choices([_word, _line, _byte, _cut], [12, 3, 2, 1])[0]
        data = harm(data, dice) if data else data
    return data


def _word(data, dice):
    """Numbers are hit most often, since names mostly just make a column or field go missing."""
    words = list(_WORD.finditer(data))
    numbers = [word for word in words if word[0][-1:].isdigit()]
    if not words:
        return data
    word = dice.choice(dice.choice([words, numbers or words]))
    other = dice.choice(words)[0] if dice.random() < 0.3 else dice.choice(ODD_WORDS).encode()
    return data[: word.start()] + other + data[word.end() :]


def _line(data, dice):
    lines = data.splitlines(keepends=True)
    line = lines.pop(dice.randrange(len(lines)))
    for _ in range(dice.randrange(3)):
        lines.insert(dice.randint(0, len(lines)), line)
    return b"".join(lines)


def _byte(data, dice):
    at = dice.randrange(len(data))
    return data[:at] + bytes([dice.randrange(256)]) + data[at + 1 :]


def _cut(data, dice):
    return data[: dice.randrange(len(data))]
