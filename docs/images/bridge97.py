"""Draws bridge97.png, beside this script: where a bridge's risk lies, and how it falls."""

import io
from pathlib import Path

from PIL import Image

import crackfall as cf
from crackfall.report.describe import describe
from crackfall.report.drawing.sheet import Sheet
from crackfall.report.pictures import risk_map, sequence_steps

model = cf.example("bridge97")
result = cf.analyze(model)

banner = Sheet([], tallest=0, head=0.4, foot=0)
banner.heading(describe(result).headline)
figures = [
    banner.figure,
    risk_map(result, model).figure,
    next(sequence_steps(result, model)).figure,
]

parts = []
for figure in figures:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140)
    parts.append(Image.open(buffer))

picture = Image.new("RGB", (parts[0].width, sum(part.height for part in parts)))
top = 0
for part in parts:
    picture.paste(part, (0, top))
    top += part.height
picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(
    Path(__file__).with_suffix(".png"), optimize=True
)
