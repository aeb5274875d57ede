"""Random campaigns in random dialects, whole and damaged."""

import random

import pytest

from service.errors import ServiceError
from service.uploads.formats import decode
from tests.support.campaigns import as_csv, assert_same_figures, figures_of, read, sample
from tests.support.data import EXPORTS
from tests.support.dialects import random_campaign, written
from tests.support.layouts import DAMAGES, laid_out

WARNINGS = {"repeated_rows", "damaged_names", "possible_sums", "rows_without_keyword"}
NOISE = (
    b'"',
    b"\0",
    b"\n",
    b"\r",
    b",",
    b"\t",
    b"\xff",
    b"-",
    b"9" * 25,
    b"{",
    b"]",
    b"e9",
    b"\\u0",
)


@pytest.mark.parametrize("seed", range(150))
def test_a_campaign_is_read_back_exactly(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 3 == 0:  # so that rows, quotes and characters straddle chunks
        monkeypatch.setattr(decode, "CHUNK_BYTES", rng.randrange(4000, 6000))
    campaign = random_campaign(rng)
    assert_same_figures(read(*written(campaign, rng)), campaign)


@pytest.mark.parametrize("seed", range(120))
def test_no_layout_or_damage_changes_the_figures_silently(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 3 == 0:
        monkeypatch.setattr(decode, "CHUNK_BYTES", 20_000)
    campaign = sample(n=rng.choice([12, 16]), p=rng.randint(15, 25), seed=seed)
    rows, is_known = laid_out(campaign, rng)
    for damage in rng.sample(DAMAGES, rng.choice([0, 1, 1, 2])):
        rows, is_mendable = damage(rows, rng)
        is_known &= is_mendable
    content = as_csv([list(rows[0]), *(row.values() for row in rows)])
    try:
        upload = read(content, method=rng.choice(["daily", "pes-es"]))
    except ServiceError:
        assert not is_known
        return
    codes = {warning.code for warning in upload.warnings}
    expected = sorted(zip(campaign.impressions.tolist(), campaign.clicks.tolist(), strict=True))
    if is_known:
        assert figures_of(upload) == expected
    else:
        assert figures_of(upload) == expected or codes & WARNINGS


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.choice(
            [rng.randrange(len(content) + 1), rng.randrange(300), len(content) - rng.randrange(60)]
        )
        replacement = rng.choice(
            [b"", rng.choice(NOISE), rng.randbytes(3), content[at : at + 40] * 2]
        )
        content[at : at + rng.choice([0, 1, 1, 40, 10**6])] = replacement
    return bytes(content)


@pytest.mark.parametrize("name", sorted(p.name for p in EXPORTS.iterdir() if p.is_file()))
def test_a_damaged_file_is_read_or_refused_in_one_line(name):
    rng, content = random.Random(name), (EXPORTS / name).read_bytes()
    refusals = []
    for _ in range(6 if name.endswith(("xlsx", "parquet")) else 40):
        try:
            read(mutated(content, rng))
        except ServiceError as error:
            refusals.append(error)

    assert refusals
    for refusal in refusals:
        assert refusal.status in (413, 422)
        assert len(str(refusal).encode()) < 4000
        assert "\n" not in str(refusal)
