"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Config = Annotated[Path | None, Option(metavar="FILE", help="Settings file. [default: tripics.toml]")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="Folder of the embedded log.")]
Offers = Annotated[Path | None, Option(metavar="DIR", help="Use the offer files in this folder.")]
Demo = Annotated[bool, Option("--demo", help="Use invented offers.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
