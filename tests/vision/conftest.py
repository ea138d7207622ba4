"""Small writers of camera files, made from the formats' descriptions and not from the readers."""

import struct
from types import SimpleNamespace

import av
import numpy as np
import pytest
import tifffile
from PIL import Image

EPOCH_S = 1_700_000_000


def pack_bits(frame, bits):
    if bits in (8, 16):
        return frame.astype(f"<u{bits // 8}").tobytes()
    digits = (frame.reshape(-1, 1) >> np.arange(bits - 1, -1, -1)) & 1
    return np.packbits(digits.astype(np.uint8)).tobytes()


def write_cine(
    path, frames, *, fps=1000, times=None, bits=None, flip=(0, 0), decimation=1, images=True
):
    """`times=()` leaves out the time block, and `images=False` makes a .chd."""
    count, height, width = frames.shape[:3]
    bits = bits or 8 * frames.itemsize
    packing = {10: 256, 12: 1024}.get(bits, 0)
    pixel_bits = 16 if packing else bits * (3 if frames.ndim == 4 else 1)
    setup = bytearray(0x2898)
    struct.pack_into("<2sH", setup, 140, b"ST", len(setup))
    struct.pack_into("<II", setup, 0x2F4, *flip)
    struct.pack_into("<I", setup, 0x300, fps)
    struct.pack_into("<I", setup, 0x380, bits)
    struct.pack_into("<f", setup, 0x2894, decimation)
    times = np.arange(count) * decimation / fps if times is None else times
    stamps = b"".join(struct.pack("<Q", (EPOCH_S << 32) + round(t * 2**32) | 3) for t in times)
    block = struct.pack("<IHH", 8 + len(stamps), 1002, 0) + stamps if stamps else b""
    table_at = 84 + len(setup) + len(block)
    with path.open("wb") as file:
        file.write(struct.pack("<2s3HiIi", b"CI", 44, 0, 1, 0, count, 0))
        file.write(struct.pack("<4I8x", count, 44, 84, table_at))
        file.write(struct.pack("<IiiHHI20x", 40, width, height, 1, pixel_bits, packing))
        file.write(setup + block)
        if images:
            length = len(pack_bits(frames[0], bits))
            offsets = table_at + 8 * count + (8 + length) * np.arange(count)
            file.write(offsets.astype("<i8").tobytes())
            for frame in frames:
                stored = frame[..., ::-1] if frame.ndim == 3 else frame
                file.write(struct.pack("<II", 8, length))
                file.write(pack_bits(stored if packing else stored[::-1], bits))
    return path


def write_cih(path, frames, *, fps=1000, bits=None, step=1):
    count, height, width = frames.shape[:3]
    bits = (bits or 8 * frames.itemsize) * (3 if frames.ndim == 4 else 1)
    if path.suffix.lower() == ".cih":
        text = (
            f"#Camera Information Header\r\nRecord Rate(fps) : {fps}\r\nTotal Frame : {count}\r\n"
            f"Save Step : {step}\r\nImage Width : {width}\r\nImage Height : {height}\r\n"
            f"Color Bit : {bits}\r\nComment Text : 沸騰\r\n"
        )
        path.write_bytes(text.encode("shift_jis"))
    else:
        text = (
            f"<cih><deviceInfo><recordRate>7</recordRate></deviceInfo><imageDataInfo><resolution>"
            f"<width>{width}</width><height>{height}</height></resolution><colorInfo><bit>{bits}"
            f"</bit></colorInfo></imageDataInfo><frameInfo><totalFrame>{count}</totalFrame>"
            f"<skipFrame>{step}</skipFrame></frameInfo><recordInfo><recordRate>{fps}</recordRate>"
            "</recordInfo></cih>"
        )
        path.write_bytes(b"CIHX\0\xff\x01<?xml version='1.0'?>" + text.encode() + b"\0\xfe")
    return path


def write_mraw(path, frames, *, sidecar=".cih", bits=None, **header):
    write_cih(path.with_suffix(sidecar), frames, bits=bits, **header)
    path.write_bytes(pack_bits(frames, bits or 8 * frames.itemsize))
    return path


def write_seq(path, frames, *, fps=1000, times=None, version=5):
    count, height, width = frames.shape[:3]
    length, colour = frames[0].nbytes, frames.ndim == 4
    stride = -(-(length + 8) // 512) * 512
    bits = 8 * frames.itemsize
    header = bytearray(8192 if version >= 5 else 1024)
    struct.pack_into("<I24xii", header, 0, 0xFEED, version, 1024)
    info = (width, height, bits * (3 if colour else 1), bits, length, 200 if colour else 100)
    struct.pack_into("<9Id", header, 548, *info, count, 0, stride, fps)
    with path.open("wb") as file:
        file.write(header)
        for frame, time in zip(
            frames, np.arange(count) / fps if times is None else times, strict=True
        ):
            seconds, micros = divmod(round(time * 1e6), 10**6)
            stamp = struct.pack("<IHH", EPOCH_S + seconds, *divmod(micros, 1000))
            data = (frame[..., ::-1] if colour else frame).tobytes()
            file.write((data + stamp[: 8 if version >= 5 else 6]).ljust(stride, b"\0"))
    return path


def write_video(
    path,
    frames,
    *,
    codec="rawvideo",
    pixels="gray",
    options=None,
    pts=None,
    muxer=None,
    rotation=0,
    mirror=False,
    aspect=None,
    rate=25,
):
    with av.open(str(path), "w", options=muxer) as container:
        stream = container.add_stream(codec, rate=rate, options=options)
        stream.height, stream.width = frames.shape[1:3]
        stream.pix_fmt = pixels
        stream.codec_context.thread_count = 1
        if rotation or mirror:
            stream.set_display_rotation(rotation, mirror)
        if aspect:
            stream.codec_context.sample_aspect_ratio = aspect
        source = "gray" if frames.itemsize == 1 else "gray16le"
        source = {3: "rgb24", 4: "rgba"}[frames.shape[3]] if frames.ndim == 4 else source
        for index, picture in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(picture, format=source)
            frame.pts = index if pts is None else pts[index]
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def write_bitmap_avi(path, frames, *, bits=8):
    """An AVI as camera software writes it: bottom-up bitmaps, with a grey palette at 8 bits."""

    def chunk(name, data):
        return name + struct.pack("<I", len(data)) + data

    count, height, width = frames.shape
    rows = np.repeat(frames[:, ::-1], bits // 8, axis=2)
    rows = np.pad(rows, [(0, 0), (0, 0), (0, -rows.shape[2] % 4)])
    size = rows[0].nbytes
    palette = b"".join(bytes([i, i, i, 0]) for i in range(256)) if bits == 8 else b""
    main = struct.pack("<10I16x", 40_000, 0, 0, 16, count, 0, 1, size, width, height)
    stream = b"vidsDIB " + struct.pack("<12x4I20x", 1, 25, 0, count)
    bitmap = struct.pack("<IiiHHII8xII", 40, width, height, 1, bits, 0, size, len(palette) // 4, 0)
    streams = chunk(b"LIST", b"strl" + chunk(b"strh", stream) + chunk(b"strf", bitmap + palette))
    index = b"".join(
        b"00db" + struct.pack("<3I", 16, 4 + i * (size + 8), size) for i in range(count)
    )
    body = chunk(b"LIST", b"hdrl" + chunk(b"avih", main) + streams)
    body += chunk(b"LIST", b"movi" + b"".join(chunk(b"00db", frame.tobytes()) for frame in rows))
    path.write_bytes(chunk(b"RIFF", b"AVI " + body + chunk(b"idx1", index)))
    return path


def write_tiff(path, frames, **options):
    tifffile.imwrite(path, frames, **{"photometric": "minisblack", **options})
    return path


def write_folder(folder, frames, *, name="frame_{:04d}.png", numbers=None):
    folder.mkdir(parents=True, exist_ok=True)
    for number, frame in zip(numbers or range(len(frames)), frames, strict=True):
        Image.fromarray(frame).save(folder / name.format(number), compress_level=1)
    return folder


def write_b16(path, frame):
    header = struct.pack("<4s5i", b"PCO-", 1024 + 2 * frame.size, 1024, *frame.shape[::-1], -1)
    path.write_bytes(header.ljust(1024, b"\0") + frame.astype("<u2").tobytes())
    return path


@pytest.fixture(scope="session")
def write():
    """Writers that take a path and an array of frames, and give the path back."""
    return SimpleNamespace(
        cine=write_cine,
        b16=write_b16,
        cih=write_cih,
        mraw=write_mraw,
        seq=write_seq,
        video=write_video,
        bitmap_avi=write_bitmap_avi,
        tiff=write_tiff,
        folder=write_folder,
    )


@pytest.fixture(scope="session")
def noise_frames():
    """Makes seeded random frames, so that any flip, shift or mix-up shows."""

    def make(count=6, shape=(12, 16), bits=8):
        dtype = np.min_scalar_type(2**bits - 1)
        return np.random.default_rng(0).integers(0, 2**bits, (count, *shape)).astype(dtype)

    return make


@pytest.fixture(scope="session")
def rising():
    """Makes frames of discs that rise at two pixels a frame, at any times: labels, or a picture."""

    def make(times, *, labels=False, noise=2.0):
        t = np.reshape(list(times), (-1, 1, 1))
        y, x = np.ogrid[:48, :64]
        depths = [
            radius - np.hypot(x - column, (y + 2 * t + column) % spacing - spacing / 2)
            for column, radius, spacing in ((12, 7, 38), (32, 9, 46), (52, 6, 31))
        ]
        if labels:
            return sum((n + 1) * (depth > 0) for n, depth in enumerate(depths)).astype(np.uint8)
        picture = 190 - 130 * np.clip(np.max(depths, axis=0) + 0.5, 0, 1)
        return np.random.default_rng(0).normal(picture, noise).round().astype(np.uint8)

    return make
