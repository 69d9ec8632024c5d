"""Writes python/THIRD-PARTY-LICENSES: the notices of all that is linked into the wheel."""

import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
HEADING = "drlcp's compiled module contains the following software and fonts, under these licences."
# What some crates carry within them, by the pattern of its licence's path.
BUNDLED = {
    "highs-sys": {
        "HiGHS": "HiGHS/LICENSE.txt",
        "pdqsort, in HiGHS": "HiGHS/extern/pdqsort/license.txt",
        "zstr, in HiGHS": "HiGHS/extern/zstr/LICENSE",
    },
    "dejavu": {"The DejaVu fonts": "assets/*/LICENSE"},
}


def linked_crates() -> list[dict[str, Any]]:
    """For every platform, so that the file is the same on each. Macros and build tools are not linked."""
    command = [os.environ.get("CARGO", "cargo"), "metadata", "--locked", "--format-version", "1"]
    metadata = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    packages = {package["id"]: package for package in metadata["packages"]}
    dependencies = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    found, waiting = set(), list(metadata["workspace_members"])
    while waiting:
        crate = waiting.pop()
        if crate not in found and all(
            "proc-macro" not in each["kind"] for each in packages[crate]["targets"]
        ):
            found.add(crate)
            for dependency in dependencies[crate]:
                if any(use["kind"] is None for use in dependency["dep_kinds"]):
                    waiting.append(dependency["pkg"])
    return [packages[crate] for crate in sorted(found) if packages[crate]["source"]]


def notices(crate: dict[str, Any]) -> list[tuple[str, str]]:
    folder, terms = Path(crate["manifest_path"]).parent, crate["license"] or "see its source"
    files = [
        file for file in sorted(folder.iterdir()) if re.match("(?i)licen[cs]e|copying|notice", file.name)
    ]
    # Where there is a choice, the shortest is taken.
    if "AND" not in terms:
        files = [file for file in files if "MIT" in file.name.upper()] or files
    authors = ", ".join(author.split(" <")[0] for author in crate["authors"]) or "its contributors"
    texts = [file.read_text(encoding="utf-8") for file in files if file.is_file()]
    found = [(crate["name"], text) for text in texts or [f"By {authors}. Licence: {terms}."]]
    for name, pattern in BUNDLED.get(crate["name"], {}).items():
        (file,) = folder.glob(pattern)
        found.append((name, file.read_text(encoding="utf-8")))
    return found


def main() -> None:
    sections: dict[str, tuple[set[str], str]] = {}
    for crate in linked_crates():
        for name, text in notices(crate):
            sections.setdefault("".join(text.split()), (set(), text))[0].add(name)
    rule = "=" * 79
    parts = [
        f"{rule}\n{', '.join(sorted(names))}\n{rule}\n\n{text.strip()}" for names, text in sections.values()
    ]
    (ROOT / "python/THIRD-PARTY-LICENSES").write_text("\n\n".join([HEADING, *parts]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
