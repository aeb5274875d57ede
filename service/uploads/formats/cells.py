"""Typed cells, from workbooks, Parquet and JSON, as the text that the rest of the reader takes."""


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    text = repr(value)  # with three decimals it could be taken for thousands
    return text + "0" if text[-4:-3] == "." else text
