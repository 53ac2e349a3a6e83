"""The floor under a workload: the time to read its input, and to compress and write its output, with no parsing."""

import os
import shutil
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

BLOCK = 1 << 20
THREADS = os.cpu_count() or 1


def files_of(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in files_of(path))


def clear(path: Path) -> None:
    """Of the entrants, only stampsift syncs a file that replaces another, so each writes a new one."""
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def unpacked_output(ingest: Sequence[str | Path], output: Path, codec: str | None) -> bytes:
    """What the command's output holds before it is compressed."""
    subprocess.run([*ingest, "-o", output, *(["--compression", "none"] * bool(codec))], check=True, capture_output=True)
    unpacked = b"".join(file.read_bytes() for file in files_of(output))
    clear(output)
    return unpacked


def floor_run(source: Path, unpacked: bytes, codec: str | None, output: Path) -> Callable[[], None]:
    """Each thread takes its share of the blocks. pyarrow's codecs compress them, at zstd's usual level."""
    inputs = [(file, start) for file in files_of(source) for start in range(0, file.stat().st_size, BLOCK)]
    pages = [memoryview(unpacked)[start : start + BLOCK] for start in range(0, len(unpacked), BLOCK)]

    def work(thread: int, written: int) -> None:
        room = bytearray(BLOCK)
        for path, start in inputs[thread::THREADS]:
            read = os.open(path, os.O_RDONLY)
            os.preadv(read, [room], start)
            os.close(read)
        packer = codec and pa.Codec(codec, 3 if codec == "zstd" else None)
        for page in pages[thread::THREADS]:
            os.write(written, packer.compress(page) if packer else page)

    def run() -> None:
        clear(output)
        with output.open("ab", buffering=0) as file, ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(work, range(THREADS), [file.fileno()] * THREADS))

    return run
