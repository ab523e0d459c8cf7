import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from adapters.places.index_file import opened


@pytest.fixture
def builds(monkeypatch, tmp_path):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return []


def read(builds, version="1"):
    def build():
        builds.append(version)
        return {"text": np.frombuffer(b"odd", np.uint8), "numbers": np.arange(5000)}

    arrays = opened("test", version, build)
    return arrays["text"].tobytes(), int(arrays["numbers"][-1])


def cached():
    return [path.name for path in Path("cache/tripics").iterdir()]


def unwritable_cache(monkeypatch):
    """A file in the folder's place stops root too."""
    Path("file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("file").resolve()))


def test_it_is_built_once_for_all_who_ask_at_the_same_time(builds):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(read, [builds] * 8)) == {(b"odd", 4999)}
    assert (builds, cached()) == (["1"], ["test-1.index"])


def test_new_inputs_get_a_new_file_and_old_files_go(builds):
    read(builds)
    os.utime("cache/tripics/test-1.index", (0, 0))
    read(builds, "2")
    assert (builds, cached()) == (["1", "2"], ["test-2.index"])


def test_a_new_cache_folder_needs_no_new_build(builds, monkeypatch, tmp_path):
    read(builds)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "other"))
    assert (read(builds), builds) == ((b"odd", 4999), ["1"])


def test_an_unwritable_cache_folder_needs_one_build(builds, monkeypatch):
    unwritable_cache(monkeypatch)
    assert (read(builds), read(builds), builds) == ((b"odd", 4999), (b"odd", 4999), ["1"])


def test_a_temporary_folder_that_others_can_write_is_not_used(builds, monkeypatch):
    unwritable_cache(monkeypatch)
    spare = Path(f"tmp/tripics-{os.getuid()}")
    spare.mkdir()
    spare.chmod(0o777)
    assert (read(builds), list(spare.iterdir())) == ((b"odd", 4999), [])


@pytest.mark.parametrize("kept", [0, 10, 5000])
def test_a_cut_off_file_is_built_again(builds, kept):
    read(builds)
    for path in Path().glob("**/*.index"):
        os.truncate(path, kept)
    assert (read(builds), read(builds), builds) == ((b"odd", 4999), (b"odd", 4999), ["1", "1"])
