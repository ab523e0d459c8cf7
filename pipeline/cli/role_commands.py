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
Port = Annotated[
    int | None, Option(metavar="N", help="Port of the page and the API; 0 takes a free one. [default: 8080]")
]
Open = Annotated[bool, Option("--open", help="Let anyone who can reach it send and read queries, with no key.")]
Workers = Annotated[int | None, Option(metavar="N", help="Warm planner processes. [default: one for each core]")]


def _run(*names: str, **flags: Any) -> None:
    import asyncio

    from pipeline.running import roles
    from pipeline.settings.loading import load_settings
    from pipeline.support.logs import start_logging

    settings = load_settings(**flags)
    start_logging(settings.log_level)
    asyncio.run(roles.Process(settings).run([getattr(roles, name) for name in names]))


@commands.command()
def serve(
    port: Port = None,
    offers: options.Offers = None,
    demo: options.Demo = False,
    host: Host = None,
    open_to_all: Open = False,
    workers: Workers = None,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Run the web page, the HTTP API, a collector and a planner, all in one."""
    _run(
        "collector",
        "agent",
        "planner",
        port=port,
        offers=offers,
        demo=demo,
        host=host,
        open=open_to_all,
        workers=workers,
        data_dir=data_dir,
        config=config,
    )


@commands.command()
def agent(
    port: Port = None,
    host: Host = None,
    open_to_all: Open = False,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Run the web page and the HTTP API alone. Any replica answers for any query."""
    _run("agent", port=port, host=host, open=open_to_all, data_dir=data_dir, config=config)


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


@commands.command()
def mcp(offers: options.Offers = None, demo: options.Demo = False, config: options.Config = None) -> None:
    """Serve an assistant with the Model Context Protocol, over standard input and output."""
    import asyncio
    import signal

    from pipeline.settings.loading import load_settings
    from pipeline.support.logs import start_logging
    from schemas.errors import BadInputError

    try:
        from pipeline.assistant.server import serve
    except ImportError as error:
        if not (error.name or "").startswith("mcp"):
            raise
        raise BadInputError(
            "This needs the mcp extra. In a clone of TripICS, with its environment active, run: pip install '.[mcp]'\n"
            "With pipx: pipx inject tripics 'mcp>=2.4,<3'"
        ) from None
    settings = load_settings(offers=offers, demo=demo, config=config)
    start_logging(settings.log_level)
    # Otherwise Ctrl-C would wait for the thread that reads standard input.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    asyncio.run(serve(settings))
