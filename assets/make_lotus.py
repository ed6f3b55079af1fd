#!/usr/bin/env python3
"""Writes lotus.glb, the viewer's default model, beside this script. Needs only Python 3.

Each petal lies over one neighbour and under the other, and the inner ones pass through the heart,
so no order of whole meshes draws the flower right.
"""

import json
import math
import struct
from pathlib import Path

FLOAT, UNSIGNED_SHORT = 5126, 5123


def mix(a, b, share):
    return tuple(x + (y - x) * share for x, y in zip(a, b))


def linear(colour):
    return tuple((channel / 255) ** 2.2 for channel in colour)


def normal(surface, u, v):
    """By central differences, taken just inside the edges, where a surface may pinch."""
    u, v, step = min(max(u, 0.01), 0.99), min(max(v, 0.01), 0.99), 0.005
    a = [p - q for p, q in zip(surface(u + step, v), surface(u - step, v))]
    b = [p - q for p, q in zip(surface(u, v + step), surface(u, v - step))]
    cross = [a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3] for i in range(3)]
    return tuple(c / math.hypot(*cross) for c in cross)


def petal(length, width, lean, curl):
    """Leaves the middle along x, `lean` radians above the ground, and bends up by `curl`."""

    def surface(u, v):
        angle = lean + curl * u
        reach = length * (math.sin(angle) - math.sin(lean)) / curl
        height = length * (math.cos(lean) - math.cos(angle)) / curl
        across = (1 - 2 * v) * width * max(math.sin(math.pi * u**1.15), 0) ** 0.8
        # The square cups the petal, and the linear term tucks one edge under its neighbour.
        lift = 0.75 * across**2 + 0.16 * across
        return (0.08 + reach - lift * math.sin(angle), height + lift * math.cos(angle), -across)

    return surface


def leaf(u, v):
    angle = 0.15 + (math.tau - 0.3) * v
    radius = 1.3 * u
    ripple = 0.035 * u**3 * math.sin(7 * angle)
    return (radius * math.cos(angle), ripple + 0.08 * u**4 - 0.04, radius * math.sin(angle))


def ball(centre, radius):
    def surface(u, v):
        ring, angle = radius * math.sin(math.pi * u), -math.tau * v
        offset = (ring * math.cos(angle), radius * math.cos(math.pi * u), ring * math.sin(angle))
        return tuple(c + o for c, o in zip(centre, offset))

    return surface


class Model:
    def __init__(self):
        self.data = bytearray()
        self.lists = {key: [] for key in ("bufferViews", "accessors", "meshes", "nodes")}

    def append(self, key, item):
        self.lists[key].append(item)
        return len(self.lists[key]) - 1

    def accessor(self, packed, **fields):
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": len(packed)}
        self.data += packed + bytes(-len(packed) % 4)
        return self.append("accessors", {"bufferView": self.append("bufferViews", view), **fields})

    def vectors(self, values):
        packed = b"".join(struct.pack("<3f", *value) for value in values)
        axes = list(zip(*struct.iter_unpack("<3f", packed)))
        bounds = {"min": [min(axis) for axis in axes], "max": [max(axis) for axis in axes]}
        return self.accessor(packed, componentType=FLOAT, type="VEC3", count=len(values), **bounds)

    def add(self, name, surface, steps, colours, copies=1, phase=0.0):
        """Adds `copies` of a surface around the y axis. Its colour runs along u."""
        rows, columns = steps
        grid = [(i / rows, j / columns) for i in range(rows + 1) for j in range(columns + 1)]
        # Rounding makes seams and tips meet exactly.
        positions = [tuple(round(c, 5) for c in surface(u, v)) for u, v in grid]
        indices = []
        for a in (i * (columns + 1) + j for i in range(rows) for j in range(columns)):
            b = a + columns + 1
            for triangle in ((a, b, b + 1), (a, b + 1, a + 1)):
                if len({positions[corner] for corner in triangle}) == 3:
                    indices += triangle
        packed = struct.pack(f"<{len(indices)}H", *indices)
        primitive = {
            "attributes": {
                "POSITION": self.vectors(positions),
                "NORMAL": self.vectors([normal(surface, u, v) for u, v in grid]),
                "COLOR_0": self.vectors([linear(mix(*colours, u)) for u, _ in grid]),
            },
            "indices": self.accessor(
                packed, componentType=UNSIGNED_SHORT, type="SCALAR", count=len(indices)
            ),
            "material": 0,
        }
        mesh = self.append("meshes", {"name": name, "primitives": [primitive]})
        for copy in range(copies):
            half_turn = math.pi * (copy + phase) / copies
            rotation = [0, math.sin(half_turn), 0, math.cos(half_turn)]
            self.append("nodes", {"name": f"{name} {copy + 1}", "mesh": mesh, "rotation": rotation})

    def glb(self):
        finish = {"metallicFactor": 0, "roughnessFactor": 0.35}
        document = {
            "asset": {"version": "2.0", "generator": "make_lotus.py"},
            "scene": 0,
            "scenes": [{"nodes": list(range(len(self.lists["nodes"])))}],
            "materials": [{"doubleSided": True, "pbrMetallicRoughness": finish}],
            "buffers": [{"byteLength": len(self.data)}],
            **self.lists,
        }
        text = json.dumps(document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self.data), b"BIN\0") + self.data
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def lotus():
    model = Model()
    model.add("Leaf", leaf, (5, 56), ((10, 90, 90), (40, 190, 140)))
    violet, pink, cream = (110, 70, 255), (255, 70, 150), (255, 235, 200)
    model.add("Outer petal", petal(1.2, 0.34, 0.05, 0.6), (14, 6), ((60, 160, 255), violet), 9)
    model.add("Middle petal", petal(1.15, 0.36, 0.3, 0.9), (14, 6), (violet, pink), 7, 0.5)
    model.add("Inner petal", petal(1.05, 0.33, 0.6, 1.2), (14, 6), (pink, cream), 5, 0.2)
    model.add("Heart", ball((0, 0.2, 0), 0.23), (10, 18), ((255, 230, 60), (255, 130, 0)))
    return model


if __name__ == "__main__":
    Path(__file__).with_name("lotus.glb").write_bytes(lotus().glb())
