"""The commands that run until they are stopped."""

from typing import Annotated, Any

import typer
from typer import Option

from pipeline.cli import options

commands = typer.Typer()

MetricsPort = Annotated[
    int | None,
    Option("--metrics-port", "--port", metavar="N", help="Serve /healthz, /readyz and /metrics on this port."),
]
Host = Annotated[str | None, Option(metavar="ADDRESS", help="Address to listen on. [default: 127.0.0.1]")]
Workers = Annotated[int | None, Option(metavar="N", help="Warm planner processes. [default: one for each core]")]


def _run(*names: str, **flags: Any) -> None:
    import asyncio

    from pipeline import roles
    from pipeline.logs import start_logging
    from pipeline.settings import load_settings

    settings = load_settings(**flags)
    start_logging(settings.log_level)
    asyncio.run(roles.Process(settings).run([getattr(roles, name) for name in names]))


@commands.command()
def collector(
    offers: options.Offers = None,
    demo: options.Demo = False,
    metrics_port: MetricsPort = None,
    host: Host = None,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Turn queries into bundles of offers. Start more to share the work."""
    _run("collector", offers=offers, demo=demo, metrics_port=metrics_port, host=host, data_dir=data_dir, config=config)


@commands.command()
def planner(
    workers: Workers = None,
    metrics_port: MetricsPort = None,
    host: Host = None,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Turn bundles into results. Start more to share the work."""
    _run("planner", workers=workers, metrics_port=metrics_port, host=host, data_dir=data_dir, config=config)
