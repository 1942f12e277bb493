"""An SFTP server whose behaviour depends on who logs in.

Usage: sftp.py PORT PASSWORD, in a folder that holds `files` and `refusals`.
It writes its public host key to `host.pub`.

`wharf` gets AsyncSSH's stock server. Any other user gets a gateway, which has
no extensions, refuses FSTAT, SETSTAT and FSETSTAT, and cannot open a file
called `broken`. Each refusal adds a line to `refusals/USER`. The words of the
user's name, between hyphens, add to that:

    maxN      at most N files may be open, and a further open is a failure
    denied    that failure is a plain "permission denied"
    explains  that failure is a "permission denied" that mentions the limit
    once      a file is deleted when it is opened for reading
    restarts  a file is truncated whenever it is opened for writing
    hangsup   the connection is dropped when a written file is closed
    hides     STAT does not find a file while it is open for writing
"""

import asyncio
import os
import sys
from pathlib import Path
from typing import Any, NoReturn

import asyncssh
from asyncssh.sftp import SFTPServerHandler

PORT, PASSWORD = sys.argv[1:]


class Logins(asyncssh.SSHServer):
    def password_auth_supported(self) -> bool:
        return True

    def validate_password(self, username: str, password: str) -> bool:
        return password == PASSWORD


class Gateway(asyncssh.SFTPServer):
    def __init__(self, channel: Any) -> None:
        super().__init__(channel, chroot=b"files")
        self.hang_up = channel.get_connection().abort
        self.open_paths: dict[Any, bytes] = {}
        self.user = channel.get_extra_info("username")
        self.words = self.user.split("-")
        limits = [int(word[3:]) for word in self.words if word.startswith("max")]
        self.room = min(limits, default=sys.maxsize)

    def refuse(self, request: str, error: Exception | None = None) -> NoReturn:
        with Path("refusals", self.user).open("a") as log:
            print(request, file=log)
        raise error or asyncssh.SFTPFailure("Failure")

    def limit_error(self) -> Exception | None:
        if "denied" in self.words:
            return PermissionError(13, "Permission denied")
        if "explains" in self.words:
            return PermissionError(13, "Maximum number of transfers reached")
        return None

    def open(self, path: bytes, pflags: int, attrs: Any) -> Any:
        if self.room == 0:
            self.refuse("open", self.limit_error())
        if path.endswith(b"/broken"):
            self.refuse("broken")
        is_write = pflags & asyncssh.FXF_WRITE
        if is_write and "restarts" in self.words:
            pflags |= asyncssh.FXF_TRUNC
        file = super().open(path, pflags, attrs)
        self.room -= 1
        if is_write:
            self.open_paths[file] = path
        if not is_write and "once" in self.words:
            os.remove(self.map_path(path))
        return file

    def close(self, file_obj: Any) -> None:
        self.room += 1
        super().close(file_obj)
        if self.open_paths.pop(file_obj, None) and "hangsup" in self.words:
            self.hang_up()

    def stat(self, path: bytes) -> Any:
        if "hides" in self.words and path in self.open_paths.values():
            raise FileNotFoundError(2, "No such file")
        return super().stat(path)

    def fstat(self, file_obj: Any) -> NoReturn:
        self.refuse("fstat")

    def setstat(self, path: bytes, attrs: Any) -> NoReturn:
        self.refuse("setstat")

    def fsetstat(self, file_obj: Any, attrs: Any) -> NoReturn:
        self.refuse("fsetstat")

    def posix_rename(self, oldpath: bytes, newpath: bytes) -> NoReturn:
        self.refuse("posix-rename")


def server_for(channel: Any) -> Any:
    if channel.get_extra_info("username") == "wharf":
        return asyncssh.SFTPServer(channel, chroot=b"files")
    return Gateway(channel)


def hide_extensions_of_gateways() -> None:
    """AsyncSSH has no setting for the extensions that it announces."""
    stock = SFTPServerHandler._extensions
    SFTPServerHandler._extensions = property(
        lambda handler: [] if isinstance(handler._server, Gateway) else stock
    )


async def main() -> None:
    hide_extensions_of_gateways()
    key = asyncssh.generate_private_key("ssh-ed25519")
    key.write_public_key("host.pub")
    await asyncssh.listen(
        "127.0.0.1",
        int(PORT),
        server_factory=Logins,
        server_host_keys=[key],
        sftp_factory=server_for,
        # By default AsyncSSH looks up the name of this machine, for Kerberos.
        gss_host=None,
    )
    await asyncio.Event().wait()


asyncio.run(main())
