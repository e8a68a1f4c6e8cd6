"""python -m docs._site FOLDER"""

import sys
from pathlib import Path

from docs._site import command_pages, file_pages, python_pages
from docs._site.build import build

ROOT = Path(__file__).parents[2]

if __name__ == "__main__":
    reference = {
        "Every command": command_pages.pages(),
        "Every key": file_pages.pages(),
        "Every Python name": python_pages.pages(ROOT),
    }
    sys.exit(build(ROOT, reference, Path(sys.argv[1])))
