"""URLs, and how to name one without giving away its password or token."""

import re

URL = re.compile(r"(https?|ftps?|s3|gs|gcs|az|abfss?)://", re.IGNORECASE)
_PARTS = re.compile(
    r"""(?P<scheme>\w+://)
    # A password that was not escaped may hold anything. A colon that starts no port gives it away.
    (?P<login> [^/?\#]*@ | [^/:\[]*:(?!\d*(?:[/?\#]|$)).*?@ )?
    (?P<place> [^?\#]*? )
    (?P<query> [?\#].*? )?
    (?P<group> ::[^\]]* )?""",
    re.DOTALL | re.VERBOSE,
)


def without_secrets(name: str) -> str:
    """A URL without its login and query, either of which may hold a secret. A path as it is."""
    if not (URL.match(name) and (parts := _PARTS.fullmatch(name))):
        return name
    login, query = "***@" * bool(parts["login"]), "?***" * bool(parts["query"])
    return f"{parts['scheme']}{login}{parts['place']}{query}{parts['group'] or ''}"
