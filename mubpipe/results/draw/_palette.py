"""The colours of all figures."""

from mubpipe.results.draw._outline import KINDS

# All stay apart under the common colour-vision deficiencies. These are from Okabe and Ito.
BLUE, SKY, VERMILION = "#0072b2", "#56b4e9", "#d55e00"
#: Trunk, shared and private. Paul Tol's high-contrast scheme, which also survives grey print.
KIND_COLOURS = ("#004488", "#ddaa33", "#bb5566")
KIND_KEY = tuple(zip(KIND_COLOURS, KINDS, strict=True))
GREY = "#8d98a5"
INK, MUTED, RULE, STRIPE, MARKER = "#1c2530", "#5b6673", "#cbd2d9", "#f3f5f7", "#fbf3a0"
