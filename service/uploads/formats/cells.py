"""Converts typed values from workbooks and JSON to strings, so that they parse like CSV cells."""


def cell_text(value: object) -> str:
    """Return the text of a cell. None becomes "", and a whole float is written as an integer."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 2**63:  # the range of a 64-bit integer
        return str(int(value))
    # The point in "1.234" could be read as a thousands separator. That in "1.2340" cannot.
    text = repr(value)
    has_three_decimals = text[-4:-3] == "."
    return text + "0" if has_three_decimals else text
