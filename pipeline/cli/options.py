"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Config = Annotated[Path | None, Option(metavar="FILE", help="Settings file. [default: tripics.toml]")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="Folder of the embedded log and the result store.")]
Offers = Annotated[Path | None, Option(metavar="DIR", help="Use the offer files in this folder.")]
Demo = Annotated[bool, Option("--demo", help="Use invented offers.")]
Algorithm = Annotated[
    str | None, Option(metavar="NAME", help="exact, smt, scgeo, scgeo+n, scgeo+f, scgeo+fn, scsa, ga or iph.")
]
Seed = Annotated[int | None, Option(metavar="N", help="For whatever uses chance. [default: 0]")]
Params = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A parameter of the algorithm. Repeat it.")]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="Time for the planner.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
