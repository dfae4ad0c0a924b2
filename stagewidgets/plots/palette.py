"""The colours of the arms, and of stages, whose number alone decides theirs and their mark."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

INK = "#1f2933"
MUTED = "#616e7c"
FAINT = "#cbd2d9"
ACCENT = "#0072b2"
WARM = "#d55e00"
# Both have a contrast of 3 on white and on black, and no stage's colour comes near either.
TREATED_COLOUR, CONTROL_COLOUR = ARM_COLOURS = ("#8a3ffc", "#6e6259")

# Okabe and Ito's colours for colour-blind readers.
_FIRST = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00")
_SPACED = 48
_FROM_ARMS = 0.06
# Linear RGB as seen with normal vision, protanopia and deuteranopia (Machado et al. 2009).
_VISION = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ]
)
# Ottosson's OKLab, in which distance follows perceived difference.
_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_LAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def _channels(colours: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])


def blend(colours: Sequence[str], share: float) -> str:
    """Return the colour that lies `share` of the way along some evenly spaced ones."""
    stops = np.linspace(0, 1, len(colours))
    return "#" + bytes(round(np.interp(share, stops, of)) for of in _channels(colours).T).hex()


def _linear(colours: list[str]) -> np.ndarray:
    rgb = _channels(colours) / 255
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def perceived(colours: list[str]) -> np.ndarray:
    """Return (vision, colour, 3) OKLab coordinates."""
    seen = np.clip(_linear(colours) @ _VISION.transpose(0, 2, 1), 0, 1)
    return np.cbrt(seen @ _CONES.T) @ _LAB.T


def _apart(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return (point, other) distances, each in the vision that finds the two most alike."""
    return np.linalg.norm(points[:, :, None] - others[:, None], axis=3).min(axis=0)


@cache
def _spaced() -> tuple[str, ...]:
    """Extend the first colours, each time by the one least like any so far, in any vision."""
    grid = [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in product(range(20, 256, 26), repeat=3)]
    normal = perceived(grid)[0]
    usable = (normal[:, 0] > 0.42) & (normal[:, 0] < 0.9) & (np.hypot(*normal.T[1:]) > 0.05)
    usable &= np.hypot(*normal.T[1:]) < 0.17
    usable &= _apart(perceived(grid), perceived(list(ARM_COLOURS))).min(axis=1) > _FROM_ARMS
    colours = [*_FIRST, *np.array(grid)[usable].tolist()]
    points = perceived(colours)
    chosen, nearest = [], np.full(len(colours), np.inf)
    for step in range(_SPACED):
        chosen.append(step if step < len(_FIRST) else int(nearest.argmax()))
        nearest = np.minimum(nearest, _apart(points, points[:, [chosen[-1]]])[:, 0])
    return tuple(colours[i] for i in chosen)


def stage_mark(stage: int) -> str:
    """Write a stage's number so that it cannot be taken for a level such as 0 or 1."""
    return f"s{stage}"


def stage_colour(stage: int) -> str:
    """Return a stage's colour. No two stages of a variable share one."""
    if stage < len(_FIRST):
        return _FIRST[stage]
    if stage < _SPACED:
        return _spaced()[stage]
    # An odd multiplier permutes 20 bits. Red is odd and green even, as in no colour above.
    bits = int(stage) * 648_055 % 2**20
    red, green, blue = 97 + 2 * (bits >> 14), 96 + 2 * (bits >> 8 & 63), bits & 255
    return f"#{red:02x}{green:02x}{blue:02x}"


@cache
def text_on(colour: str) -> str:
    """Return black or white, whichever has more contrast with `colour`."""
    luminance = float(_linear([colour])[0] @ [0.2126, 0.7152, 0.0722])
    return "#000000" if luminance > 0.179 else "#ffffff"


def arm_colours(arms: int) -> list[str]:
    """Return the treated's and the controls' colours; of more arms, a shade for each in turn."""
    if arms <= 2:
        return list(ARM_COLOURS[:arms])
    shades = (TREATED_COLOUR, "#e4dcec", CONTROL_COLOUR)
    return [blend(shades, share) for share in np.linspace(0, 1, arms)]
