"""Archives and compression as Python's own library writes them."""

import bz2
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import pytest


def table(number):
    return f"day,n\n2024-01-05,{number}\n".encode()


def tar(*members):
    """A member is a name, and then its content or the type and target of its link."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members:
            member = tarfile.TarInfo(name)
            if isinstance(content, tuple):
                (member.type, member.linkname), content = content, b""
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return out.getvalue()


def write_zip(*members):
    with zipfile.ZipFile("in", "w") as archive:
        for member in members:
            archive.writestr(*member)


@pytest.mark.parametrize("codec", [bz2, lzma])
def test_bzip2_and_xz_in_several_streams_cut_and_damaged(ingest, codec):
    rest = b"".join(b"2024-01-05,%d\n" % number for number in range(1, 20_000))
    packed = codec.compress(table(0)) + codec.compress(rest)
    Path("in").write_bytes(packed)
    assert ingest("in").column("n") == list(range(20_000))
    flipped = packed[:-200] + bytes([packed[-200] ^ 1]) + packed[-199:]
    for damaged in (packed[:-3], packed[: len(packed) // 2], flipped):
        Path("in").write_bytes(damaged)
        ingest("in").fails("error: ")


def test_a_tar_cut_anywhere_is_told_of(ingest):
    whole = tar(("a.csv", table(1)), ("b.csv", table(2)))
    for length in (520, 600, 1024, 1100, 1540, 2048):
        Path("in").write_bytes(whole[:length])
        assert "cut short" in ingest("in").err, length


@pytest.mark.parametrize(
    ("content", "numbers", "warnings"),
    [
        (tar(("a.csv", table(1)), ("b.csv", (tarfile.LNKTYPE, "./a.csv"))), [1, 1], []),
        (tar(("a.csv", table(1)), ("b.csv", (tarfile.SYMTYPE, "/etc/passwd"))), [1], ["files-left-out"]),
        (tar(("a.csv", table(1)), ("./a.csv", table(2))), [2], ["files-left-out"]),
        (tar(("a.csv", table(1))) + tar(("b.csv", table(2))), [1, 2], []),
    ],
    ids=["hard link", "symbolic link", "updated", "joined"],
)
def test_a_tar_gives_what_unpacking_it_would(ingest, content, numbers, warnings):
    Path("in").write_bytes(content)
    ran = ingest("in")
    assert (ran.column("n"), ran.warnings) == (numbers, warnings)


@pytest.mark.parametrize("lost", [1, 2])
def test_a_tar_member_whose_header_is_zeros_is_told_of(ingest, lost):
    whole = tar(*((f"{number}.csv", table(number)) for number in range(3)))
    Path("in").write_bytes(whole[: 1024 * lost] + bytes(512) + whole[1024 * lost + 512 :])
    ran = ingest("in")
    assert (ran.column("n"), ran.warnings) == ([0, 3 - lost], ["files-left-out"])


def test_joined_zip_files_are_refused(ingest):
    write_zip(("a.csv", table(1)))
    first = Path("in").read_bytes()
    write_zip(("b.csv", table(2)))
    Path("in").write_bytes(first + Path("in").read_bytes())
    ingest("in").fails("joined")


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_zip_members_of_one_name(ingest):
    write_zip(("a.csv", table(1)), ("a.csv", table(2)))
    ran = ingest("in")
    assert (ran.column("n"), ran.warnings) == ([2], ["files-left-out"])


def test_zip_names_with_dots_and_in_code_page_437(ingest):
    write_zip(("./MXrz.csv", table(1)))
    Path("in").write_bytes(Path("in").read_bytes().replace(b"MXrz", b"M\x84rz"))
    assert ingest("in", "--source-column", "file").column("file") == ["in/März.csv"]


def test_a_zip_method_matters_only_for_a_member_that_is_read(ingest):
    write_zip(("a.csv", table(1), zipfile.ZIP_BZIP2), ("b.csv", table(2), zipfile.ZIP_LZMA))
    assert ingest("in", "--include", "a.csv").column("n") == [1]
    ingest("in").fails("in/b.csv")
