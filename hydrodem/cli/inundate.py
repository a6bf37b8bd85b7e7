"""The command for flood maps."""

from hydrodem.cli.options import Out, StudyPath, Threads


def inundate(study: StudyPath, out: Out, threads: Threads = None) -> None:
    """Map a flood's depths and speeds in two dimensions."""
    from hydrodem.cli.display import show_table, show_written, working
    from hydrodem.inundation.files import GAUGES, OUTPUTS
    from hydrodem.study.inundate import inundate
    from hydrodem.support.errors import InputError, figure

    if study.suffix.lower() != ".toml":
        raise InputError(f"{study} is no study. Give a .toml file with [inundation].")
    with working():
        result = inundate(study, out, threads=threads)
    summary = result.summary()
    keys = "flooded_ha serious_ha max_depth_m max_speed_m_s peak_outflow_m3s peak_outflow_hours"
    rows = [[key, figure(summary[key])] for key in keys.split()]
    if marks := summary.get("marks"):
        rows += [
            [f"{marks['count']} marks: {key}", figure(marks[key])] for key in ("rmse_m", "bias_m")
        ]
    show_table(["flood map", ""], rows)
    print(
        f"\n{summary['cells']:,} cells × {summary['steps']:,} steps in "
        f"{figure(round(summary['solver_seconds'], 1))} s. The water balance closes to "
        f"{summary['balance']['relative_error']:.0e}."
    )
    show_written(out / name for name in (*OUTPUTS, *[GAUGES] * bool(len(result.gauges))))
