"""The packaged sample."""

import shutil
from pathlib import Path

from hydrodem.support.errors import InputError
from hydrodem.support.files import staged
from hydrodem.support.given import PathLike

SAMPLE = Path(__file__).parents[1] / "samples" / "jacksboro"


def copy_sample(folder: PathLike) -> Path:
    """Put the demo's DEM, rain, gauges and study in a folder, and return the study's path."""
    folder, files = Path(folder), sorted(SAMPLE.iterdir())
    for source in files:
        target = folder / source.name
        if target.exists() and (target.is_dir() or target.read_bytes() != source.read_bytes()):
            raise InputError(
                f"{target} differs from the sample's, and would be replaced. Choose another "
                "--out, or run your edited study with `hydrodem run`."
            )
    with staged(folder) as scratch:
        for source in files:
            shutil.copyfile(source, scratch / source.name)
    return folder / "study.toml"
