"""The address at which Binder opens the book: from an option, or else from the git remote."""

import re
import subprocess
from pathlib import Path
from urllib.parse import quote, urlsplit

from relbook.cli._errors import CommandError

# These serve a repository over https at the path that it has over ssh. A remote on any other
# host may be private to a company, so it must be asked for by name.
_PUBLIC_HOSTS = ("github.com", "gitlab.com", "codeberg.org", "bitbucket.org")
_HOST = re.compile(r"([a-z0-9-]+\.)+(?!(local|localhost|internal|lan|home|arpa)$)[a-z]{2,}")


def binder_url(book: Path, repository: str | None = None, ref: str = "HEAD") -> str | None:
    """The Binder address of the book's repository, or None if it has none that Binder can use."""
    if repository == "none":
        return None
    address = _parse(repository or _remote(book))
    if repository and not address:
        # The address is not repeated, since it may hold a password.
        raise CommandError(
            "Binder cannot use that --repository. Give the https address of a public git "
            "repository (on GitHub, https://github.com/OWNER/NAME), or 'none'."
        )
    if not address or not (repository or address[0] in _PUBLIC_HOSTS):
        return None
    host, path = address
    if host == "github.com":
        spec = f"gh/{path}"
    elif host == "gitlab.com":
        spec = f"gl/{quote(path, safe='')}"
    else:
        spec = f"git/{quote(f'https://{host}/{path}', safe='')}"
    return f"https://mybinder.org/v2/{spec}/{quote(ref, safe='')}"


def _remote(book: Path) -> str:
    # An installed copy may lie inside some other project's repository, whose remote is not ours.
    if not (book / ".git").exists():
        return ""
    command = ["git", "-C", str(book), "config", "--get", "remote.origin.url"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout
    except FileNotFoundError:
        return ""


def _parse(address: str) -> tuple[str, str] | None:
    """The host and path of a repository's address, without any user, password or query."""
    address = re.sub(r"^([^/:]+):(?!//)", r"ssh://\1/", address.strip())  # git@host:path
    try:
        parts = urlsplit(address)
        host, port = (parts.hostname or "").removeprefix("www."), parts.port
    except ValueError:
        return None
    path = parts.path.strip("/")
    if host in _PUBLIC_HOSTS and parts.scheme in ("https", "http", "ssh", "git"):
        path = path.removesuffix(".git")
        # GitLab alone has groups within groups; /-/ leads to a page of the repository.
        shape = r"[\w.-]+(/\w[\w.-]*)+" if host == "gitlab.com" else r"[\w.-]+/[\w.-]+"
        return (host, path) if re.fullmatch(shape, path) else None
    if parts.scheme == "https" and _HOST.fullmatch(host) and re.fullmatch(r"[\w.~/-]+", path):
        return (f"{host}:{port}" if port else host), path
    return None
