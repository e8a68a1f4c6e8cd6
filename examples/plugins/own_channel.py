"""A channel of your own: each user's plane wave, and a weaker one off the floor."""

import numpy as np

import mis
import planner


def plane_wave(scenario, azimuth_deg, elevation_deg):
    rows, cols = np.indices(scenario.surface.ms1) * scenario.pitch_mm / scenario.wavelength_mm
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    right, up = np.cos(elevation) * np.sin(azimuth), np.sin(elevation)
    return np.exp(2j * np.pi * (cols * right - rows * up))  # row 0 is on top


def floor_bounce(scenario):
    """Shape (users, 2, rows, cols), in root SNR. The powers of a user's two vectors add."""
    station = scenario.base_station
    feed = 0.3 * plane_wave(scenario, station.azimuth_deg, station.elevation_deg)
    return [
        [
            feed * plane_wave(scenario, user.azimuth_deg, user.elevation_deg),
            feed * plane_wave(scenario, user.azimuth_deg, -50.0) * 0.5,
        ]
        for user in scenario.users
    ]


if __name__ == "__main__":
    small = {"layers": None, "surface.ms1": [6, 6], "surface.ms2": [4, 4]}
    scenario = mis.load_scenario(mis.EXAMPLE_SCENARIO).changed(small)
    design = planner.plan(scenario, channel=floor_bounce, effort="low")
    print(f"{design.plugins.channel}: {design.score_db:.2f} dB")
