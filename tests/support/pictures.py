"""Pictures to give to a site."""

import io

from PIL import Image


def picture(size=(600, 400), colour="red", kind="PNG", mode="RGB", **options):
    Image.new(mode, size, colour).save(out := io.BytesIO(), kind, **options)
    return out.getvalue()


def opened(jpeg):
    return Image.open(io.BytesIO(jpeg))
