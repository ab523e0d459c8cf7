"""`tripics providers`."""

from typing import TYPE_CHECKING, Any

import typer

from pipeline.cli import options

if TYPE_CHECKING:
    from collections.abc import Callable

    from adapters.interface.provider import Provider

commands = typer.Typer(help="Work with the providers in the settings.")


@commands.command()
def check(
    as_json: options.Json = False,
    offers: options.Offers = None,
    demo: options.Demo = False,
    config: options.Config = None,
) -> None:
    """Make one small call to each provider, and explain any failure. Exit status: 1 if one fails."""
    import asyncio

    import orjson

    from pipeline.cli.terminal import print_json, say
    from pipeline.settings.loading import load_settings
    from pipeline.support.logs import start_logging

    async def check_all() -> list[dict[str, Any]]:
        makers = load_settings(config=config, offers=offers, demo=demo).provider_makers()
        return await asyncio.gather(*(_checked(name, make) for name, make in makers.items()))

    start_logging("critical")
    reports = asyncio.run(check_all())
    if as_json:
        print_json(orjson.dumps({"providers": reports}))
    for report in [] if as_json else reports:
        say(
            ("ok      ", "green") if report["ok"] else ("FAILED  ", "bold red"),
            (report["name"], "bold"),
            f": {report['message']}",
        )
    raise typer.Exit(not all(report["ok"] for report in reports))


async def _checked(name: str, make: "Callable[[], Provider]") -> dict[str, Any]:
    from adapters.interface.allowance import ProviderError
    from adapters.web.secrets import redacted
    from schemas.errors import BadInputError

    provider = None
    try:
        provider = make()
        return {"name": name, "ok": True, "message": await provider.check()}
    except (ProviderError, BadInputError) as error:
        return {"name": name, "ok": False, "message": str(error)}
    except Exception as error:
        return {"name": name, "ok": False, "message": redacted(f"its adapter failed: {type(error).__name__}: {error}")}
    finally:
        if provider:
            await provider.close()
