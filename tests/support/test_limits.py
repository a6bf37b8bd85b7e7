import json

import psutil
import pytest

import hydrodem as hd
from hydrodem.support import limits


@pytest.mark.parametrize(
    ("groups", "capped"),
    [
        ("0::/", "memory.max"),
        ("0::/jobs/7/step", "jobs/7/memory.max"),
        ("4:memory:/jobs/7\n3:cpu:/", "memory/jobs/7/memory.limit_in_bytes"),
        ("4:memory:/seen/only/outside", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_cap_of_a_container_or_a_batch_job(tmp_path, monkeypatch, groups, capped):
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "cgroup")
    (tmp_path / capped).parent.mkdir(parents=True, exist_ok=True)
    for name, text in (("cgroup", groups), ("memory.max", "max"), (capped, "123000000\n")):
        (tmp_path / name).write_text(text)
    assert limits.memory_bytes() == 123e6


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="needs ulimit")
@pytest.mark.parametrize(("kind", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_the_cap_of_a_process_counts_what_it_already_holds(kind, used):
    process, kind = psutil.Process(), getattr(psutil, kind)
    before = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), used) + 500_000_000, before[1]))
    try:
        assert limits.memory_bytes() == pytest.approx(5e8, rel=0.1)
    finally:
        process.rlimit(kind, before)


@pytest.mark.parametrize(
    "rows", [[[1, 2]] * 60, [["2020-01-01", "1"]] * 60, [[1] * 20, *[[1]] * 20]]
)
def test_json_as_a_list_of_rows_has_the_limit_on_cells(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 100)
    (tmp_path / "rows.json").write_text(json.dumps(rows))
    with pytest.raises(hd.InputError, match=r"rows\.json has over 100 cells"):
        hd.read_series(tmp_path / "rows.json")
