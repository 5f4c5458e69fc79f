"""How a session is analysed, and the TOML file that repeats an analysis."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from fieldox.analysis.methods import Method, choose_method
from fieldox.errors import FieldoxError
from fieldox.exchange.options import ImportOptions
from fieldox.toml_files import read_toml_text

SETTINGS_VERSION = 1

_NUMBER = (int, float)
_KEYS: dict[str, Any] = {
    "version": int,
    "method": str,
    "window_s": _NUMBER,
    "curve": (str, list),
    "hb_model": str,
    "beer_lambert": bool,
    "parameters": dict,
    "import": dict,
}
_IMPORT_KEYS: dict[str, Any] = {
    "subject": str,
    "rate_hz": _NUMBER,
    "time_unit": str,
    "decimal": str,
    "sheet": str,
    "columns": dict,
}
_KINDS = {
    int: "a whole number",
    _NUMBER: "a number",
    bool: "true or false",
    dict: "a table",
}


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    # None is the method's own.
    window_s: float | None = None
    # A file, a built-in name or coefficients. Empty is the rig's curve, or else the typical one.
    curve: str = ""
    # Empty is the rig's model, if it names one.
    hb_model: str = ""
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    # Whether to add the uncalibrated Beer-Lambert fractions.
    beer_lambert: bool = False
    importing: ImportOptions = field(default_factory=ImportOptions)

    def chosen(self) -> Method:
        return choose_method(self.method, self.window_s, self.parameters)

    def anchored(self, folder: Path) -> "Settings":
        """With the files that it names looked for in `folder`, for a worker that is elsewhere."""
        curve_is_file = self.curve and (folder / self.curve).is_file()
        return replace(
            self,
            curve=str((folder / self.curve).resolve()) if curve_is_file else self.curve,
            hb_model=str((folder / self.hb_model).resolve()) if self.hb_model else "",
        )

    def document(self) -> dict[str, Any]:
        """Every setting in force, defaults included, as a settings file holds them."""
        method, importing = self.chosen(), asdict(self.importing)
        return {
            "version": SETTINGS_VERSION,
            "method": method.name,
            "window_s": method.window_s,
            "curve": self.curve,
            "hb_model": self.hb_model,
            "beer_lambert": self.beer_lambert,
            "parameters": method.parameters,
            "import": {key: importing[key] for key in _IMPORT_KEYS if importing[key]},
        }

    def overridden(self, importing: ImportOptions | None = None, **given: Any) -> "Settings":
        """With each value that was given in place of this one's."""
        changes = {key: value for key, value in given.items() if value or _is_zero(value)}
        base = self
        if "method" in changes and choose_method(changes["method"]).name != self.chosen().name:
            # A window and parameters belong to the method that they were written for.
            base = replace(self, window_s=None, parameters={})
        parameters = changes.pop("parameters", {})
        kept = {k: v for k, v in base.parameters.items() if k.split(".")[-1] not in parameters}
        import_changes = {k: v for k, v in asdict(importing or ImportOptions()).items() if v}
        return replace(
            base,
            **changes,
            parameters={**kept, **parameters},
            importing=replace(base.importing, **import_changes),
        )


def parse_parameters(pairs: Iterable[str]) -> dict[str, float | str]:
    """`order=32` and the like as a mapping."""
    parameters: dict[str, float | str] = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise FieldoxError(f"--set takes NAME=VALUE, such as order=32; got {pair!r}.")
        parameters[name] = value
    return parameters


def load_settings(path: Path) -> Settings:
    text = read_toml_text(path, "settings", "`fieldox process` writes one beside each result")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FieldoxError(f"{path} is not valid TOML: {error}.") from None
    try:
        settings = _from_document(document)
        settings.chosen()
    except FieldoxError as error:
        raise FieldoxError(f"{path}: {error}") from None
    return settings.anchored(path.parent)


def settings_toml(settings: Settings) -> str:
    header = "# Repeat this analysis with `fieldox process PATH -o DIR --settings THIS_FILE`.\n"
    return header + _toml(settings.document())


def _is_zero(value: object) -> bool:
    return value == 0 and not isinstance(value, bool)


def _from_document(document: dict[str, Any]) -> Settings:
    version = document.get("version", SETTINGS_VERSION)
    if isinstance(version, int) and version > SETTINGS_VERSION:
        raise FieldoxError(f"it has version {version}, which needs a newer fieldox; upgrade.")
    _check(document, _KEYS)
    document.pop("version", None)
    importing = document.pop("import", {})
    _check(importing, _IMPORT_KEYS)
    importing["columns"] = {k: str(v) for k, v in importing.get("columns", {}).items()}
    if isinstance(document.get("curve"), list):
        document["curve"] = ",".join(map(str, document["curve"]))
    # TOML reads an unquoted `rls.order` as a table.
    parameters: dict[str, Any] = {}
    for name, value in document.pop("parameters", {}).items():
        nested = isinstance(value, dict)
        parameters |= {f"{name}.{k}": v for k, v in value.items()} if nested else {name: value}
    return Settings(**document, parameters=parameters, importing=ImportOptions(**importing))


def _check(table: Mapping[str, Any], kinds: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in kinds:
            raise FieldoxError(f"{key!r} is not a setting; use {', '.join(kinds)}.")
        if not isinstance(value, kinds[key]) or isinstance(value, bool) != (kinds[key] is bool):
            raise FieldoxError(f"{key} must be {_KINDS.get(kinds[key], 'text in quotes')}.")


def _toml(table: Mapping[str, Any], name: str = "") -> str:
    def literal(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    text = f"\n[{name}]\n" if name else ""
    for key, value in table.items():
        if not isinstance(value, dict):
            text += f"{key if key.isidentifier() and key.isascii() else literal(key)} = "
            text += f"{literal(value)}\n"
    for key, value in table.items():
        if isinstance(value, dict) and value:
            text += _toml(value, f"{name}.{key}" if name else key)
    return text
