import dataclasses
import json
import pickle
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mubpipe._errors import InputError
from mubpipe._settings import Settings
from mubpipe.pipeline.config._cluster_config import (
    BatchConfig,
    DriverConfig,
    ExistingConfig,
    LocalConfig,
    walltime_seconds,
)
from mubpipe.pipeline.config._run_config import Config, load_config
from mubpipe.readers import ReadOptions

ROOT = Path(__file__).parents[2]
BASE = "input: cohort.parquet\nout: results\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **flags):
        path = tmp_path / "run.yaml"
        path.write_bytes(text.encode(encoding))
        return load_config(path, **flags)

    return load


def test_paths_are_relative_to_the_config_and_flags_to_the_caller(load, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    text = "input: [a.vcf, s3://bucket/b.vcf]\nout: results\nsample_sheet: sheet.csv\n"
    config = load(text + "cluster: {kind: slurm}")
    assert config.input == [str(tmp_path / "a.vcf"), "s3://bucket/b.vcf"]
    assert config.out == str(tmp_path / "results")
    assert config.read_options().sample_sheet == str(tmp_path / "sheet.csv")
    assert config.cluster.logs == str(tmp_path / "mubpipe-logs")
    assert load(text, out="other").out == str(tmp_path / "elsewhere" / "other")


def test_paths_in_a_config_at_a_url_are_relative_to_it():
    import fsspec

    with fsspec.open("memory://study/configs/run.yaml", "w") as file:
        file.write("input: ../cohort.parquet\nout: /scratch/results")
    config = load_config("memory://study/configs/run.yaml")
    assert (config.input, config.out) == (["memory://study/cohort.parquet"], "/scratch/results")


def test_flags_override_the_file_and_patients_override_both(load):
    text = BASE + "threshold: 0.05\nmin_support: 2\noverrides:\n  A: {threshold: 0.01}\n"
    config = load(text, threshold=0.1, min_support=None, time_limit=5)
    assert config.settings_for("B") == Settings(threshold=0.1, min_support=2, time_limit=5)
    assert config.settings_for("A") == Settings(threshold=0.01, min_support=2, time_limit=5)


def test_ids_and_walltimes_are_not_guessed_to_be_numbers(load):
    config = load(
        BASE + "patients: [001, 1e5, NO, 2024-01-02]\nnormal: 007\n"
        "overrides: {001: {min_support: 3}}\ncluster: {kind: slurm, walltime: 12:00:00}"
    )
    assert config.read_options() == ReadOptions(
        patients=("001", "1e5", "NO", "2024-01-02"), normal=("007",)
    )
    assert config.settings_for("001").min_support == 3
    assert walltime_seconds(config.cluster.walltime) == 12 * 3600


def test_empty_sections_and_anchors(load):
    config = load(
        BASE + "cluster:\ncolumns:\nthreshold: 0.1\noverrides:\n"
        "  A: &low {threshold: 1e-2, support: yes}\n  B: {<<: *low, support: no}\n"
    )
    assert config.cluster == LocalConfig()
    assert config.settings_for("A") == Settings(threshold=0.01, support=True)
    assert config.settings_for("B") == Settings(threshold=0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(load, encoding):
    text = BASE + "normal: Nörmal\n"
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


def test_cluster_flags_replace_a_section_of_another_kind(load):
    slurm, local = BASE + "cluster: {kind: slurm, cores: 4}", BASE + "cluster: {memory: 2GB}"
    assert load(slurm, workers=3).cluster == LocalConfig(workers=3)
    assert load(local, workers=3).cluster == LocalConfig(workers=3, memory="2GB")
    assert load(local, scheduler="tcp://a:1").cluster == ExistingConfig(scheduler="tcp://a:1")
    with pytest.raises(InputError, match="not both"):
        load(BASE, workers=3, scheduler="tcp://a:1")
    with pytest.raises(InputError, match=r"^--workers: must be greater than 0, not 0$"):
        load(BASE, workers=0)


def test_a_stored_config_gives_the_same_run_from_any_folder(load, tmp_path):
    config = load(
        BASE + "threshold: [0.02, 0.05]\noptima: all\ncolumns: {sample_id: Region}\n"
        "overrides: {A: {min_support: 2}}\ncluster: {kind: pbs, adapt: {maximum: 3}}",
        force=True,
    )
    record = tmp_path / "moved" / "run.json"
    record.parent.mkdir()
    inputs = [{"path": config.input[0], "size": 1}]
    record.write_text(
        json.dumps({"format_version": 1, "config": config.stored(), "inputs": inputs})
    )
    again = load_config(record)
    assert again.stored() == config.stored()
    assert again.stored()["overrides"] == {"A": {"min_support": 2}}
    assert (again.force, again.earlier_inputs, config.earlier_inputs) == (False, inputs, None)
    assert pickle.loads(pickle.dumps(again)) == again


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thresold: 0.1", "line 3: thresold: unknown key; did you mean 'threshold'?"),
        ("min-support: 2", "did you mean 'min_support'?"),
        ("workers: 2", "line 3: workers: unknown key; it belongs in the 'cluster' section"),
        ("threshold: 5", "line 3: threshold (--threshold) must be above 0 and at most 1"),
        ("threshold: 0,05", "line 3: threshold: must be a valid number, not '0,05'"),
        ("threshold: [0.1, x]", "line 3: threshold: must be a valid number, not 'x'"),
        ("threshold: [0.1, 0.10]", "each only once"),
        ("threshold: [0.1, 0.01]\nabsent_below: 0.05", "line 4: absent_below"),
        ("method: fast", "line 3: method: must be 'auto', 'stars', 'ilp' or 'linear', not 'fast'"),
        ("out: again", "line 3: not valid YAML: the key 'out' appears twice"),
        ("cluster:\n\tkind: slurm", "line 4: not valid YAML"),
        ("version: 2", "line 3: this mubpipe reads configs of version 1, not 2"),
        ("overrides:\n  A:\n    normal: N", "line 5: overrides.A.normal: unknown key"),
        ("overrides:\n  A: 0.1", "line 4: overrides.A: must be a section"),
        ("overrides:\n  A: {threshold: 2}", "line 3: overrides of patient 'A': threshold"),
        ("cluster: {kind: condor}", "kind 'condor' is not one of local, existing, slurm"),
        ("cluster:\n  queue: long", "line 4: cluster.queue: unknown key"),
        ("cluster: {kind: existing}", "line 3: cluster.scheduler: missing"),
        ("cluster: {kind: slurm, walltime: 30}", "cluster.walltime: '30' is not a time"),
        ("cluster: {kind: slurm, memory: 8}", "cluster.memory: '8' is not an amount with a unit"),
        ("cluster: {kind: slurm, jobs: 2, adapt: {maximum: 3}}", "but not both"),
        ("cluster: {kind: slurm, adapt: {minimum: 4, maximum: 3}}", "minimum 4 is above"),
        ('cluster: {kind: slurm, queue: "a\\nb"}', "cluster.queue: 'a\\nb' may hold only"),
        ('cluster: {kind: slurm, directives: ["a\\nb"]}', "must be a single line"),
        ("cluster: {kind: slurm, logs: s3://bucket/logs}", "is a URL"),
        ("method: ilp\ntime_limit: 3600\ncluster: slurm", "line 3: method 'ilp' cannot pause"),
        ("cluster: {memory: 8MB}", "cluster.memory: 8MB is too little memory"),
        ("cluster: {kind: sge, cores: 64}", "4GB shared by 64 workers is too little memory"),
        ("normal: &a [*a]", "nested too deeply"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(load, tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(BASE + text)
    assert str(caught.value).startswith(str(tmp_path / "run.yaml"))
    assert message in str(caught.value)


def test_files_that_are_no_config(load, tmp_path):
    for text, encoding, message in [
        ("", "utf-8", "input: missing"),
        ("input: a", "utf-8", "out: missing"),
        ("just words", "utf-8", "'key: value'"),
        ("normal: Nörmal", "cp1252", "save it as UTF-8"),
    ]:
        with pytest.raises(InputError, match=message):
            load(text, encoding)
    with pytest.raises(InputError, match=r"absent\.yaml: cannot read the config: No such file"):
        load_config(tmp_path / "absent.yaml")


@given(st.data())
def test_a_damaged_config_is_read_or_refused(tmp_path, data):
    content = bytearray((ROOT / "configs" / "slurm.yaml").read_bytes())
    lines = [line for line in content.splitlines() if not line.lstrip().startswith(b"#")]
    content = bytearray(b"\n".join(line.partition(b" #")[0].rstrip() for line in lines))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + 1] = [data.draw(st.sampled_from(b"\0\xff\n\t :-[]{}&*!?~\"'0a"))]
    path = tmp_path / "damaged.yaml"
    path.write_bytes(content)
    try:
        config = load_config(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert load_config(config.stored()).stored() == config.stored()


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda p: p.name)
def test_the_examples_are_valid(path):
    assert load_config(path).input == [str((ROOT / "demo" / "cohort.parquet").resolve())]


def test_every_key_is_documented():
    manual = "".join((ROOT / "docs" / name).read_text() for name in ("config.md", "cluster.md"))
    sections = (Config, LocalConfig, ExistingConfig, BatchConfig, DriverConfig)
    keys = {key for section in sections for key in section.model_fields}
    assert keys >= {field.name for field in dataclasses.fields(Settings)}
    assert [key for key in keys if f"`{key}`" not in manual] == []
