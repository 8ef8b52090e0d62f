"""For `pip wheel` on a generated folder: its files go into the wheel, which is tagged for this platform and Python."""

import json
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompiledPackage(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        model = json.loads(Path(self.root, "model.json").read_bytes())
        if not model["library"].endswith(sysconfig.get_config_var("EXT_SUFFIX")):
            raise RuntimeError(f"{model['library']} is for another Python: make the wheel with the one that built it")
        files = {"model.json", *model["files"]} - {"hatch_build.py", "pyproject.toml"}
        build_data["force_include"] = {file: f"{model['name']}/{file}" for file in files}
        build_data["pure_python"], build_data["infer_tag"] = False, True
