"""Show a scene in an Open3D window."""

import importlib.util
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.report.viewer.scene import Piece, Scene

KEYS = "B before/after, O grid/overlay, N and P next and previous page, L list the names, Q quit"
WINDOW_PIXELS = (1280, 800)
_INSTEAD = "or open report.html in a browser"
_DEBIAN_PACKAGES = {"libusb": "libusb-1.0-0", "libGL": "libgl1", "libEGL": "libegl1", "libgomp": "libgomp1"}


def check_requirements() -> None:
    """Raise an error if Open3D or a display is missing, before any time is spent on reading shapes."""
    if importlib.util.find_spec("open3d") is None:
        raise ShapealignError(f"The viewer needs Open3D: run `pip install open3d`, {_INSTEAD}.")
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ShapealignError(f"The viewer needs a display: run it on a desktop or through `ssh -X`, {_INSTEAD}.")


def show(scene: Scene, announce: Callable[[str], None]) -> None:
    """Open the window and return when it is closed. `announce` hears what it shows, whenever that changes."""
    open3d = _import_open3d()
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
        window = open3d.visualization.VisualizerWithKeyCallback()
        if not window.create_window(f"shapealign: {KEYS}", *WINDOW_PIXELS):
            raise ShapealignError(f"No window could be opened: use a display with OpenGL 3.3, {_INSTEAD}.")
        options = window.get_render_option()
        options.light_on = False  # the scene brings its own light, which does not depend on winding
        options.mesh_show_back_face = True
        options.point_size = 2.0

        def refresh(keep_camera: bool) -> None:
            _fill(open3d, window, scene.pieces(), keep_camera)
            announce(scene.describe())

        def on_key(key: str, _window: Any) -> bool:
            scene.aligned ^= key == "B"
            scene.overlay ^= key == "O"
            scene.turn_page({"N": 1, "P": -1}.get(key, 0))
            refresh(keep_camera=key == "B")
            return True

        def list_names(_window: Any) -> bool:
            announce(scene.list_names())
            return False

        for key in "BONP":
            window.register_key_callback(ord(key), partial(on_key, key))
        window.register_key_callback(ord("L"), list_names)
        try:
            refresh(keep_camera=False)
            window.run()
        finally:
            window.destroy_window()


def _import_open3d() -> Any:
    """Import Open3D, or raise an error that names the missing system library."""
    try:
        import open3d
    except (ImportError, OSError) as error:
        library = re.search(r"(lib[A-Za-z0-9]+)\S*\.so[.\d]*", str(error))
        if library is None:
            raise ShapealignError(f"Open3D does not load ({error}): reinstall it, {_INSTEAD}.") from error
        package = _DEBIAN_PACKAGES.get(library[1])
        remedy = f"install it (on Debian, `sudo apt install {package}`)" if package else "install it"
        raise ShapealignError(f"Open3D needs the system library {library[0]}: {remedy}, {_INSTEAD}.") from error
    return open3d


def _fill(open3d: Any, window: Any, pieces: list[Piece], keep_camera: bool) -> None:
    """Replace what the window shows, and fit the camera to it unless it is to be kept."""
    window.clear_geometries()
    for piece in pieces:
        window.add_geometry(_geometry(open3d, piece), reset_bounding_box=False)
    if not keep_camera:
        window.reset_view_point(True)
        width, height, depth = np.ptp(np.vstack([piece.vertices for piece in pieces]), axis=0)
        control = window.get_view_control()
        control.change_field_of_view(-90)  # the narrowest is orthographic, so every shape is seen from one direction
        fitted_height = max(height, width * WINDOW_PIXELS[1] / WINDOW_PIXELS[0])
        control.set_zoom(0.55 * fitted_height / (max(width, height, depth) or 1.0))


def _geometry(open3d: Any, piece: Piece) -> Any:
    """Turn a piece into a mesh or a point cloud of Open3D."""
    vertices = open3d.utility.Vector3dVector(piece.vertices)
    colours = open3d.utility.Vector3dVector(piece.colours)
    if piece.solid:
        faces = np.arange(len(piece.vertices), dtype=np.int32).reshape(-1, 3)
        geometry = open3d.geometry.TriangleMesh(vertices, open3d.utility.Vector3iVector(faces))
        geometry.vertex_colors = colours
    else:
        geometry = open3d.geometry.PointCloud(vertices)
        geometry.colors = colours
    return geometry
