"""Cutting some blocks out of what Blosc has compressed, so that one slot of a chunk costs less than all of them."""

import struct

# Two versions, the flags, the size of a value; the bytes uncompressed, of a block, and compressed.
_HEADER = struct.Struct("<4B3I")
_FORMAT, _IS_COPIED = 2, 0x2


def covering(data: bytes, start: int, stop: int) -> tuple[bytes, int, int]:
    """Compressed data that holds at least this range of the bytes, and the range that it holds."""
    version, codec, flags, item, size, block, _ = _HEADER.unpack_from(data)
    if version != _FORMAT or flags & _IS_COPIED or not 0 < block < size:
        return data, 0, size
    # Blosc takes no data that is shorter than one block.
    count, first, last = -(-size // block), min(start // block, size // block - 1), -(-stop // block)
    offsets = [*struct.unpack_from(f"<{count}I", data, _HEADER.size), len(data)]
    if last - first >= count or offsets != sorted(offsets):  # threads write blocks in any order
        return data, 0, size
    body, head = memoryview(data)[offsets[first] : offsets[last]], _HEADER.size + 4 * (last - first)
    start, stop = first * block, min(last * block, size)
    header = _HEADER.pack(version, codec, flags, item, stop - start, block, head + len(body))
    moved = [offset - offsets[first] + head for offset in offsets[first:last]]
    return b"".join([header, struct.pack(f"<{len(moved)}I", *moved), body]), start, stop
