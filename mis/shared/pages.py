"""Reports as web pages."""

from mis._pages import render_page
from mis._site_views import known_distance_m, site_views

__all__ = ["known_distance_m", "render_page", "site_views"]
