from pathlib import Path

import pytest

from pipeline.settings.loading import load_settings
from schemas.errors import BadInputError


def test_flags_come_before_variables_and_those_before_the_file(monkeypatch):
    Path("tripics.toml").write_text('data_dir = "file"\nprovider_seconds = 1\nrates = {usd = 2}', encoding="utf-16")
    monkeypatch.setenv("TRIPICS_DATA_DIR", "variable")
    monkeypatch.setenv("TRIPICS_PROVIDER_SECONDS", "2")
    settings = load_settings(data_dir=Path("flag"), offers=None)
    assert (settings.data_dir, settings.provider_seconds, settings.rates) == (Path("flag"), 2, {"USD": 2})


def test_paths_in_a_settings_file_start_from_its_folder(tmp_path):
    (tmp_path / "etc" / "offers").mkdir(parents=True)
    (tmp_path / "etc" / "offers" / "travels.json").write_text("[]")
    config = tmp_path / "etc" / "settings.toml"
    config.write_text('data_dir = "log"\n[[providers]]\nkind = "files"\npath = "offers"\n[[providers]]\nkind = "demo"')
    settings = load_settings(config=config)
    files, demo = settings.build_providers()
    files.prepare()
    assert (settings.data_dir, files.name, demo.name) == (tmp_path / "etc" / "log", "files", "demo")
    assert [provider.name for provider in load_settings(config=config, demo=True).build_providers()] == ["demo"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "--demo"),
        ("data_dri = 'x'", 'Did you mean "data_dir"?'),
        ("demo = maybe", "not valid TOML.*line 1"),
        ("[rates]\nUSD = 0", "rates.USD"),
        ("[[providers]]\nkind = 'file'", 'Did you mean "files"?'),
        ("[[providers]]\nkind = 'files'", "path: this setting is missing"),
        ("[[providers]]\nkind = 'demo'\napi_key = 'hunter2'", "api_key: there is no such setting"),
    ],
)
def test_a_fault_names_the_setting_and_never_its_value(text, words):
    Path("tripics.toml").write_text(text)
    with pytest.raises(BadInputError, match=words) as refusal:
        load_settings().build_providers()
    assert "hunter2" not in str(refusal.value)


def test_a_variable_that_is_not_json_is_named(monkeypatch):
    monkeypatch.setenv("TRIPICS_PROVIDERS", "hunter2")
    with pytest.raises(BadInputError, match="TRIPICS_PROVIDERS holds a list or table, so it must be JSON") as refusal:
        load_settings()
    assert "hunter2" not in str(refusal.value)
