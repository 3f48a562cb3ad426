"""Messages between the two processes: plain Python values, each after its length."""

import marshal
from typing import IO, Any

_HEADER = 8


def send(pipe: IO[bytes], message: Any) -> None:
    content = marshal.dumps(message)
    pipe.write(len(content).to_bytes(_HEADER, "little") + content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Raises `EOFError` if the other process has ended."""
    length = int.from_bytes(pipe.read(_HEADER), "little")
    return marshal.loads(pipe.read(length))
