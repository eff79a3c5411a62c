"""The demo's pictures, drawn from shapes: a portrait for each made-up person, and a floor plan."""

import io
import random
from typing import Any

from PIL import Image, ImageDraw, ImageFont

_SKINS = ("#f6d5bd", "#eab996", "#d49c72", "#b5794f", "#8d5a38", "#66412a")
_HAIRS = ("#1f1a17", "#33261d", "#5a3a22", "#8a5a2b", "#c99a4e", "#9c3f1f", "#a9a9ad")
_SHIRTS = ("#2f5fb3", "#2e8b6b", "#b5484d", "#d9972b", "#6b4fa3", "#39424f", "#2a8ea3")
_WALLS = ("#dbe6f7", "#dcefe4", "#f7e3dc", "#f6ecd2", "#e7e0f4", "#dceef2")
_INK = "#2a2320"
_PLAN_SIZE = 1500, 1100


def portrait(name: str) -> bytes:
    luck = random.Random(name)
    skin, hair, shirt, wall = map(luck.choice, (_SKINS, _HAIRS, _SHIRTS, _WALLS))
    image = Image.new("RGB", (800, 800), wall)
    draw, style = ImageDraw.Draw(image), luck.choice(("short", "parted", "long", "bun", "curls"))
    if style == "long":
        draw.rounded_rectangle((205, 130, 595, 640), 180, hair)
    elif style == "bun":
        draw.ellipse((330, 55, 470, 195), hair)
    elif style == "curls":
        for x, y in (
            (240, 330),
            (245, 230),
            (310, 160),
            (400, 135),
            (490, 160),
            (555, 230),
            (560, 330),
        ):
            draw.circle((x, y), 72, hair)
    draw.ellipse((90, 610, 710, 1100), shirt)
    draw.rounded_rectangle((340, 480, 460, 680), 58, skin)
    draw.ellipse((228, 130, 572, 450), hair)
    draw.ellipse((220, 335, 580, 425), skin)
    draw.rounded_rectangle((250, 225, 550, 565), 145, skin)
    fringe = (235, 150, 470, 310) if style == "parted" else (245, 150, 555, 275)
    draw.ellipse(fringe, hair)
    glasses = luck.random() < 0.3
    for x in (338, 462):
        draw.ellipse((x - 13, 352, x + 13, 384), _INK)
        draw.arc((x - 36, 308, x + 36, 350), 215, 325, hair, 9)
        if glasses:
            draw.circle((x, 368), 48, outline=_INK, width=8)
    if glasses:
        draw.line((384, 362, 416, 362), _INK, 8)
    draw.arc((378, 400, 422, 440), 30, 150, _INK, 5)
    draw.arc((335, 420, 465, 505), 30, 150, "#7a2f2a", 10)
    return _encoded(image.reduce(2))


def floor_plan(rooms: list[dict[str, Any]], doors: list[dict[str, Any]]) -> bytes:
    """Draw rooms and doorways, whose places are in hundredths of the picture."""
    image = Image.new("RGB", _PLAN_SIZE, "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(38)

    def scaled(*values: float) -> list[float]:
        return [value * _PLAN_SIZE[number % 2] / 100 for number, value in enumerate(values)]

    for room in rooms:
        left, top, right, bottom = scaled(*room["box"])
        draw.rectangle((left - 5, top - 5, right + 5, bottom + 5), room["colour"], "#7b8798", 10)
        draw.text((left + 28, top + 24), room["name"], "#66728a", font)
        for x, y in (scaled(*table) for table in room.get("tables", ())):
            for side in (-1, 1):
                draw.circle((x, y + side * 58), 17, "#ccd5e1")
            draw.rounded_rectangle((x - 68, y - 32, x + 68, y + 32), 8, "white", "#ccd5e1", 4)
    for x, y in (
        scaled(*place)
        for place in (*(door["at"] for door in doors), *(r["way"] for r in rooms if "way" in r))
    ):
        draw.rectangle((x - 45, y - 6, x + 45, y + 6), "white")
    return _encoded(image)


def _encoded(image: Image.Image) -> bytes:
    image.save(out := io.BytesIO(), "BMP")
    return out.getvalue()
