"""A registry's Protobuf schema, and all that it imports, as descriptors."""

import base64
import re
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from google.protobuf.descriptor import FileDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError

from stream_app.sources.formats.proto_text import for_protoc, restore_map_entries
from stream_app.sources.formats.registry import Schema

_OWN_NAME = "wearcast-schema.proto"
_COMPILER_SECONDS = 60
_IMPORT = re.compile(r"""\bimport\s*(?:public|weak)?\s*["']([^"']+)["']""")
# A registry never lists these, or Google's, among a schema's references.
_DECIMAL = """syntax = "proto3"; package confluent.type;
    message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }"""
_CONFLUENT = {
    "confluent/type/decimal.proto": _DECIMAL,
    "confluent/types/decimal.proto": _DECIMAL,
    "confluent/type/variant.proto": """syntax = "proto3"; package confluent.type;
        message Variant { bytes metadata = 1; bytes value = 2; }""",
    "confluent/meta.proto": 'syntax = "proto3"; package confluent;',  # it declares only options, which we don't read
}


def described(schema: Schema) -> FileDescriptor:
    """By the registry's own compilation, or else by the text.

    A text with maps comes first, because only it shows where they stand among the nested messages.
    """
    schemas = schema.dependencies() | {_OWN_NAME: schema}
    texts = {name: one.text for name, one in schemas.items()}
    compiled = {name: one.serialized or one.text for name, one in schemas.items()}
    first, second = (texts, compiled) if has_maps(schema) else (compiled, texts)
    if first != second:
        with suppress(ValueError, TypeError, DecodeError):
            return _in_own_pool(first)
    return _in_own_pool(second)


def has_maps(schema: Schema) -> bool:
    """Whether its text leaves the messages of their entries to be made by a compiler."""
    return re.search(r"\bmap\s*<", schema.text) is not None


def _in_own_pool(texts: dict[str, str]) -> FileDescriptor:
    """Two versions of a file would clash in one pool."""
    files: dict[str, FileDescriptorProto] = {}
    for name, text in texts.items():
        _add(files, name, text)
    pool = DescriptorPool()
    for file in files.values():
        pool.Add(file)
    return pool.FindFileByName(_OWN_NAME)


def _add(files: dict[str, FileDescriptorProto], name: str, text: str) -> None:
    """After its imports. The text is a `.proto` file, or its descriptor in Base64."""
    is_compiled = re.fullmatch(r"[A-Za-z0-9+/]+=*", text)
    file = FileDescriptorProto.FromString(base64.b64decode(text)) if is_compiled else None
    for imported in file.dependency if file else _IMPORT.findall(text):
        _add_built_in(files, imported)
    files[name] = file or _compiled(text, files)
    files[name].name = name


def _add_built_in(files: dict[str, FileDescriptorProto], name: str) -> None:
    if name in files:
        return
    if name in _CONFLUENT:
        _add(files, name, _CONFLUENT[name])
    elif re.fullmatch(r"google/(protobuf|type)/\w+\.proto", name):
        try:
            module = import_module(name.removesuffix(".proto").replace("/", ".") + "_pb2")
        except ModuleNotFoundError as error:
            if error.name == "google.type":  # the library is missing, and not only this file of it
                raise
            return
        _add(files, name, base64.b64encode(module.DESCRIPTOR.serialized_pb).decode())


def _compiled(text: str, files: dict[str, FileDescriptorProto]) -> FileDescriptorProto:
    """In a process of its own, because protoc writes its complaints straight to standard error."""
    import_module("grpc_tools")
    with TemporaryDirectory(prefix="wearcast-") as scratch:
        folder = Path(scratch)
        (folder / _OWN_NAME).write_text(for_protoc(text), encoding="utf-8")
        (folder / "in").write_bytes(FileDescriptorSet(file=files.values()).SerializeToString())
        flags = ["--proto_path=.", "--descriptor_set_in=in", "--descriptor_set_out=out", _OWN_NAME]
        main = "import sys, grpc_tools.protoc as protoc; sys.exit(protoc.main(sys.argv))"
        done = subprocess.run(
            [sys.executable, "-c", main, *flags], cwd=folder, capture_output=True, timeout=_COMPILER_SECONDS
        )
        if done.returncode:
            raise ValueError(" ".join(done.stderr.decode(errors="replace").split()).replace(_OWN_NAME, "line"))
        file = FileDescriptorSet.FromString((folder / "out").read_bytes()).file[0]
    for message in file.message_type:
        restore_map_entries(message)
    return file
