"""The platforms' files, as the vendors' own packages read them. Nothing here goes online."""

import warnings
from codecs import BOM_UTF8


def assert_one_byte_order_mark(content):
    """Microsoft's upload requires the mark, but its package also reads a file without one."""
    assert content.startswith(BOM_UTF8 + b"Type,")
    assert content.count(BOM_UTF8) == 1


def read_by_google(text, kind="BiddingSeasonalityAdjustments"):
    with warnings.catch_warnings(action="ignore"):
        from google.ads.googleads.client import GoogleAdsClient

        client = GoogleAdsClient(None, "none", use_proto_plus=True)
        request = client.get_type(f"Mutate{kind}Request")
    return [operation.create for operation in type(request).from_json(text).operations]


def read_by_microsoft(text, folder, kind="seasonality_adjustment"):
    (path := folder / "bulk.csv").write_bytes(text.encode())
    assert_one_byte_order_mark(path.read_bytes())
    with warnings.catch_warnings(action="ignore"):
        from bingads.v13.bulk import BulkFileReader

        with BulkFileReader(str(path), file_type="Csv") as reader:
            return [getattr(entity, kind) for entity in reader]
