"""Photos: what is kept of them, what is refused, and that erasure reaches them."""

import io
import os
import struct
import zlib

import pytest
from PIL import Image, ImageCms

from tagward.app._actions.people import add_person, erase_people
from tagward.app._actions.pictures import set_photo
from tagward.core._model.people import Details
from tagward.core._transfer.pictures import MAX_BYTES, redrawn
from tests.support.acting import acting
from tests.support.cli import refusal, run
from tests.support.pictures import opened, picture
from tests.support.upkeep import stored


def noise(kind="PNG", side=64):
    Image.frombytes("RGB", (side, side), os.urandom(3 * side * side)).save(
        out := io.BytesIO(), kind
    )
    return out.getvalue()


def claiming(width, height):
    """A small PNG whose header says that it is this large."""
    png = bytearray(picture())
    png[16:24] = struct.pack(">II", width, height)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    return bytes(png)


def test_a_photo_is_turned_upright_scaled_down_and_keeps_only_its_pixels():
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x010F: "SECRET camera"})
    exif.get_ifd(0x8825)[0x001B] = b"SECRET place"
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    notes = {"exif": exif, "comment": b"SECRET", "xmp": b"<x>SECRET</x>", "icc_profile": profile}
    jpeg = redrawn(given := picture((2000, 1000), kind="JPEG", **notes), 512)
    assert (given.count(b"SECRET"), jpeg.count(b"SECRET")) == (4, 0)
    assert opened(jpeg).size == (256, 512)
    assert [marker for marker, _ in opened(jpeg).applist] == ["APP0"]


@pytest.mark.parametrize(
    ("kind", "mode", "colour", "seen"),
    [
        ("PNG", "RGBA", (255, 0, 0, 0), (255, 255, 255)),
        ("PNG", "LA", (0, 0), (255, 255, 255)),
        ("PNG", "I;16", 32768, (128, 128, 128)),
        ("PNG", "1", 0, (0, 0, 0)),
        ("JPEG", "CMYK", (0, 255, 255, 0), (255, 0, 0)),
        ("GIF", "P", "red", (255, 0, 0)),
        *((kind, "RGB", "red", (255, 0, 0)) for kind in ("WEBP", "BMP", "TIFF")),
    ],
)
def test_each_kind_of_picture_keeps_its_colour(kind, mode, colour, seen):
    pixel = opened(redrawn(picture((600, 40), colour, kind, mode), 512)).getpixel((9, 9))
    assert pixel == pytest.approx(seen, abs=4)


def test_a_picture_that_cannot_be_used_is_refused_and_the_old_one_stays(site, tmp_path):
    run("person", "add", "Ada")
    (file := tmp_path / "ada").write_bytes(picture())
    run("person", "photo", "Ada", file)
    before = site.photos.get(1)
    for data, cause in (
        (picture().ljust(MAX_BYTES + 1), "over 30 MB"),
        (claiming(10_001, 10_000), "over 100 megapixels"),
        (claiming(60_000, 60_000), "over 100 megapixels"),
        (noise("JPEG")[:1500], "broken"),
        (noise()[:5000], "broken"),
        (b"", "not a picture"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "not a picture"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"%PDF-1.7", "a PDF"),
    ):
        file.write_bytes(data)
        assert cause in refusal("person", "photo", "Ada", file)
    assert "not a file" in refusal("person", "photo", "Ada", tmp_path)
    assert "Cannot read" in refusal("person", "photo", "Ada", tmp_path / "none")
    assert site.photos.get(1) == before
    run("person", "photo", "Ada", "--remove")
    assert "has no photo" in refusal("person", "photo", "Ada", "--remove")


def test_no_piece_of_an_erased_or_replaced_photo_stays_in_the_database(site):
    admin, gone = acting(site), []
    for number in range(30):
        set_photo(admin, add_person(admin, Details(f"P{number}")).id, noise(side=8 + 4 * number))
    for person_id in range(1, 31, 2):
        gone += [site.photos.get(person_id), site.photos.get(person_id + 1)]
        set_photo(admin, person_id + 1, noise())
    erase_people(admin, range(1, 31, 2))
    left = stored(site)
    assert site.photos.get(2)[700:732] in left
    assert not any(
        jpeg[at : at + 32] in left for jpeg in gone for at in range(640, len(jpeg) - 32, 900)
    )
