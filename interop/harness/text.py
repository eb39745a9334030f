"""Changing a file for a test, in a way that notices when the file changes."""


def replace_each(text, changes):
    """`text` with each key of `changes`, which must occur exactly once, replaced by its value."""
    for old, new in changes.items():
        assert text.count(old) == 1, f"{old!r} occurs {text.count(old)} times"
        text = text.replace(old, str(new))
    return text
