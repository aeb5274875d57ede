"""Decides whether a column such as `ad` or `store` stands in for the keyword.

The column is used, as if an option had named it, if it tells apart rows that have the same campaign
and day. A column that tells nothing apart is only a label. Using it would rename the keywords, and
so change the fingerprint of an upload that an earlier release has stored.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.campaign import to_narrowest_dtype
from service.uploads.campaign.copied_rows import find_copies
from service.uploads.campaign.order import repeated_pairs
from service.uploads.columns.keywords import WHOLE_ACCOUNT, Keyword
from service.uploads.columns.parsed import OptionalKeywordColumn, ParsedFile, ParsedRows
from service.uploads.formats.limits import Budget


def use_optional_keyword(files: Sequence[ParsedFile], budget: Budget) -> None:
    """Split the keywords of all files by such a column, if it tells rows apart in any."""
    with_rows = [file for file in files if file.blocks]
    columns = [(file, file.optional_keyword) for file in with_rows if file.optional_keyword]
    all_have_the_column = len(columns) == len(with_rows)
    if all_have_the_column and any(_tells_rows_apart(file, column) for file, column in columns):
        for file, column in columns:
            _split_keywords(file, column, budget)
        for file in files:
            file.unit = "keyword"
    for file in files:
        file.optional_keyword = None  # frees its codes


def _tells_rows_apart(file: ParsedFile, column: OptionalKeywordColumn) -> bool:
    """Return whether rows of one keyword and day differ in the column, and are not just copies."""
    arrays_by_field = zip(*(block.required_arrays() for block in file.blocks), strict=True)
    rows = ParsedRows(*map(np.concatenate, arrays_by_field))
    codes = np.concatenate(column.codes)
    keys = rows.keywords.astype(np.int64) * len(file.dates) + rows.dates
    earlier, later = repeated_pairs(keys)
    differs = codes[earlier] != codes[later]
    if not differs.any():
        return False
    # Several rows of one ad may be copies for another reason, such as a conversion segment. So only
    # the first row of each ad and day is compared.
    _, first_rows = np.unique(keys * len(column.names) + codes, return_index=True)
    return not find_copies(rows[first_rows], keys[first_rows])


def _split_keywords(file: ParsedFile, column: OptionalKeywordColumn, budget: Budget) -> None:
    """Replace each of the file's keywords with one for each name that it has in the column."""
    name_count = len(column.names)
    parents = np.concatenate([block.keywords for block in file.blocks]).astype(np.int64)
    pairs, pair_of_row = np.unique(
        parents * name_count + np.concatenate(column.codes), return_inverse=True
    )
    budget.check("keywords", len(pairs))

    keywords, covariates = [], []
    for parent_index, name_index in (divmod(pair, name_count) for pair in pairs.tolist()):
        parent = file.keywords[parent_index]
        name = Keyword.of({"keyword": column.names[name_index]}).keyword
        if name and "account" not in file.columns and parent == WHOLE_ACCOUNT:
            parent = Keyword()
        keywords.append(parent._replace(keyword=name))
        covariates.append(file.covariates[parent_index])
    file.keywords, file.covariates = keywords, covariates
    file.columns["keyword"] = column.header

    block_ends = np.cumsum([len(block.keywords) for block in file.blocks])
    indices_by_block = np.split(to_narrowest_dtype(pair_of_row), block_ends[:-1])
    file.blocks = [
        replace(block, keywords=indices)
        for block, indices in zip(file.blocks, indices_by_block, strict=True)
    ]
