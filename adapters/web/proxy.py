"""The proxy that the environment names. aiohttp's own reading of it also sends ~/.netrc's logins to providers."""

import os
from contextlib import suppress
from netrc import NetrcParseError, netrc
from urllib.request import getproxies, proxy_bypass

from yarl import URL

from adapters.web.loopback import is_loopback


def proxy_for(url: URL) -> str | None:
    host, named = url.host or "", getproxies().get(url.scheme)
    if not named or is_loopback(host) or proxy_bypass(host):
        return None
    address = named if "://" in named else f"http://{named}"
    with suppress(OSError, ValueError, KeyError, NetrcParseError):
        if not (proxy := URL(address)).user:
            # Only a login under the proxy's own name is meant for it.
            login, _, password = netrc(os.environ.get("NETRC")).hosts[proxy.host or ""]
            return str(proxy.with_user(login).with_password(password))
    return address
