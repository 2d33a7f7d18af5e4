"""What users' programs rely on changes only on purpose."""

from scripts.list_public_surface import LISTING, listing


def test_the_public_surface_is_as_listed():
    listed, found = LISTING.read_text(encoding="utf-8").splitlines(), listing().splitlines()
    assert found == listed, (
        "If this breaks no promise in docs/compatibility.md, record it with: "
        "python -m scripts.list_public_surface"
    )
