"""The OpenAPI documents: today's, and each release's as it was recorded."""

import gzip
import json

from tests.support.data import DATA, ROOT

CURRENT = json.loads((ROOT / "docs" / "openapi.json").read_text())
RELEASED = {
    path.name.removesuffix(".json.gz"): json.loads(gzip.decompress(path.read_bytes()))
    for path in sorted((DATA / "openapi").iterdir())
}
