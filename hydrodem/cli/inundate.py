"""The command for flood maps."""

from hydrodem.cli.options import Out, StudyPath, Threads


def inundate(study: StudyPath, out: Out, threads: Threads = None) -> None:
    """Map a flood's depths and speeds in two dimensions."""
    from hydrodem.cli.display import show_flood_map, show_written, working
    from hydrodem.inundation.files import GAUGES, OUTPUTS
    from hydrodem.study.inundate import inundate
    from hydrodem.support.errors import InputError

    if study.suffix.lower() != ".toml":
        raise InputError(f"{study} is no study. Give a .toml file with [inundation].")
    with working():
        result = inundate(study, out, threads=threads)
    show_flood_map(result.summary())
    show_written(out / name for name in (*OUTPUTS, *[GAUGES] * bool(len(result.gauges))))
