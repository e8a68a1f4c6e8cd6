"""Pictures of a design: its layers, its beams and its cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from mis import CellLibrary, Design
from planner._arrays import FloatArray, power_of, to_db
from planner._physics.assembly import Assembly
from planner._physics.channel import Channel
from planner._physics.geometry import USERS_SIDE, direction, leg
from planner._plotting import drawing, label

_MAX_BEAMS = 32


def layers_png(design: Design, layers: tuple[str, ...] = ("ms1", "ms2")) -> bytes:
    """Each layer's phases as the users see them, with cell (0, 0) marked."""
    grids = {name: grid for name in layers if (grid := getattr(design, f"{name}_phase_deg"))}
    with drawing(len(grids), size=(4.8, 4.3)) as picture:
        for axes, (name, grid) in zip(picture.axes, grids.items(), strict=True):
            image = _draw_layer(axes, np.array(grid), design.scenario.pitch_mm)
            axes.set_title(
                f"{name.upper()}, {len(grid)} x {len(grid[0])}, seen from the users' side", pad=20
            )
        picture.figure.colorbar(
            image, ax=picture.axes, label="phase (deg)", ticks=range(0, 361, 90), shrink=0.8
        )
        picture.figure.supxlabel(f"design {design.id}", fontsize=7, color="gray")
    return picture.png


def _draw_layer(axes: Axes, phase_deg: FloatArray, pitch_mm: float) -> AxesImage:
    top, right = np.array(phase_deg.shape) * pitch_mm / 2
    extent = (-right, right, -top, top)
    image = axes.imshow(
        phase_deg, "twilight", vmin=0, vmax=360, extent=extent, interpolation="nearest"
    )
    axes.annotate(
        "cell (0, 0)",
        (pitch_mm / 2 - right, top - pitch_mm / 2),
        (0, 1.03),
        textcoords="axes fraction",
        color="#0a7d32",
        arrowprops={"arrowstyle": "-|>", "color": "#12b347", "linewidth": 2, "shrinkB": 0},
    )
    axes.set(xlabel="x (mm), to the right", ylabel="y (mm), up")
    axes.grid(visible=False)
    return image


def beams_png(design: Design) -> bytes:
    """The beam at each user's position, over that of an ideal full aperture."""
    assembly, scenario = Assembly.from_design(design), design.scenario
    positions = list(design.positions().values())[:_MAX_BEAMS]
    plane, wavenumber = assembly.exit_plane, 2 * np.pi / scenario.wavelength_mm
    angles = np.array([(user.azimuth_deg, user.elevation_deg) for user in scenario.users])
    reach = min(89.0, max(60.0, np.abs(angles).max() + 8))
    scan = np.linspace(-reach, reach, int(np.clip(5 * max(scenario.surface.ms1), 121, 241)))
    ideal = np.abs(Channel(scenario).feed * Channel(scenario).legs).sum(axis=(1, 2))
    sines = np.sin(np.radians(scan))
    by_row = np.exp(1j * wavenumber * sines[:, None] * plane.y_mm.T)
    by_col = np.exp(
        1j * wavenumber * np.sqrt(1 - sines**2)[:, None, None] * sines[:, None] * plane.x_mm
    ).astype(np.complex64)
    with drawing(
        len(positions), columns=4 if len(positions) != 6 else 3, size=(2.7, 2.65)
    ) as picture:
        for k, (axes, field) in enumerate(
            zip(picture.axes, assembly.exit_fields(positions), strict=True)
        ):
            # Keep the focus of this user's own distance, and scan only the direction.
            user = scenario.users[k]
            x, y, _ = direction(user.azimuth_deg, user.elevation_deg, USERS_SIDE)
            focus = leg(scenario, user, USERS_SIDE, plane) * np.exp(
                -1j * wavenumber * (x * plane.x_mm + y * plane.y_mm)
            )
            rows = (by_row @ (field * focus) / ideal[k]).astype(np.complex64)
            gain_db = to_db(power_of((by_col @ rows[..., None])[..., 0]))
            image = axes.imshow(
                gain_db,
                "magma",
                vmin=-30,
                vmax=0,
                extent=(-reach, reach, -reach, reach),
                origin="lower",
            )
            axes.plot(*angles.T, "+", color="white", markeredgewidth=0.8)
            axes.plot(*angles[k], "o", color="cyan", markersize=11, fillstyle="none")
            axes.set_title(f"{label(user.name)} at {list(positions[k])}")
            axes.grid(visible=False)
        picture.figure.colorbar(
            image, ax=picture.axes, label="gain over an ideal aperture (dB)", shrink=0.8
        )
        picture.figure.supxlabel(
            "azimuth (deg); the ring is the user served, crosses are all users", fontsize=9
        )
        picture.figure.supylabel("elevation (deg)", fontsize=9)
    return picture.png


def library_png(library: CellLibrary) -> bytes:
    """Phase and magnitude against size, and S21 in the complex plane."""
    cells = sorted((cell.size_mm, cell.phase_deg, cell.magnitude) for cell in library.cells)
    size_mm, phase_deg, magnitude = np.transpose(cells)
    with drawing(3, size=(3.7, 3.3)) as picture:
        by_phase, by_magnitude, plane = picture.axes
        by_phase.plot(size_mm, np.unwrap(phase_deg, period=360), "o-")
        by_phase.set(xlabel="size (mm)", ylabel="phase against air (deg)")
        by_magnitude.plot(size_mm, magnitude, "o-")
        by_magnitude.set(xlabel="size (mm)", ylabel="|S21|", ylim=(0, 1.05))
        circle, s21 = (
            np.exp(2j * np.pi * np.linspace(0, 1)),
            magnitude * np.exp(1j * np.radians(phase_deg)),
        )
        plane.plot(circle.real, circle.imag, color="lightgray")
        plane.plot(s21.real, s21.imag, "o")
        plane.set(xlabel="Re S21", ylabel="Im S21", aspect="equal")
        picture.figure.suptitle(f"{len(cells)} cells at {library.frequency_ghz:g} GHz")
    return picture.png
