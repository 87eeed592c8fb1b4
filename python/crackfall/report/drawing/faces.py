"""Finds the faces and the plan levels of a 3D structure, from its geometry alone.

1. Two members that meet span a plane. Such corners, joined wherever they share a line of members
   and a plane, make flat patches.
2. Most patches are accidents, such as the plane of two diagonals in different faces. The least
   likely ones are dropped first, as long as their members lie in some other patch.
3. Patches that carry on from each other over a fold are one face, as where a tower's taper changes.
4. A member in no face, such as a pile, joins the faces in which it can be seen.
"""

import math
from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from crackfall.report.drawing.skeleton import Skeleton
from crackfall.runtime.arrays import Floats, Ints

_STRAIGHT = math.radians(3)
"""Lines or planes within this are one. It allows for camber and for rounded coordinates."""
_BRACED = math.cos(math.radians(61))
"""Every triangle has a corner sharper than this, and an unbraced bay has none."""
_PLAN = math.cos(math.radians(40))
"""A patch flatter than this is seen from above."""
_MOST_SLANT = math.cos(math.radians(65))
"""A patch that is turned further from a view would be too thin in it."""
_MOST_TURN = math.cos(math.radians(35))
"""In plan, between the patches of one face. The sides of an octagon stay apart."""
_MOST_LEAN = math.sin(math.radians(25))
"""Out of the paper, of a member that joins a face."""
_MOST_AT_NODE = 40
"""The corners at a node grow as the square of its members, so a hub is passed over."""
_LEAST_BAYS = 2
"""A lone triangle or ring does not earn a view."""
_LEAST_COVER = 0.5
"""A structure with fewer of its members in designed patches is not built of faces."""
_LEVEL = 0.002
"""Of a patch's height: nodes that differ by less are on one level."""
_LEAST_OWN = 0.25
"""The share of a face's members that no other has, below which it is cut down."""
_TOUCHING = 0.02
"""Of the shorter line's length: the distance within which it lies on another."""
_SKEW = np.array([0.5377, 0.3188, 0.7806])
"""A direction that no member is likely to have."""


class Face(NamedTuple):
    members: Ints
    normal: Floats
    """Once patches are joined it is the line of sight: level, or else vertical for a plan."""
    bays: int
    """The closed loops of its members, with those that close through the ground."""


def faces_of(skeleton: Skeleton) -> list[Face]:
    """None for a structure that is not built of them, such as a dome of triangles."""
    patches = _needed(skeleton, _patches(skeleton))
    flat = _holders(skeleton, [patch for patch in patches if _is_meant(skeleton, patch)])
    if np.mean(flat > 0) < _LEAST_COVER:
        return []
    faces = [face for face in _joined(skeleton, patches) if face.bays >= _LEAST_BAYS]
    holders = _holders(skeleton, faces)
    loose = np.flatnonzero(holders == 0)
    for number, face in enumerate(faces):
        faces[number] = _trimmed(skeleton, face, holders)
        holders[np.setdiff1d(face.members, faces[number].members)] -= 1
    return [_with_loose(skeleton, face, loose) for face in faces]


def lying_over(lines: Floats) -> Ints:
    """The pairs of lines, (lines, 2 ends, coordinates), that run along each other."""
    starts, spans = lines[:, 0], lines[:, 1] - lines[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    probes = np.concatenate([starts + 0.1 * spans, starts + 0.9 * spans])
    near = KDTree(probes).query_ball_point(starts + spans / 2, lengths / 2)
    first = np.repeat(np.arange(len(lines)), [len(found) for found in near])
    second = np.fromiter(chain.from_iterable(near), int) % len(lines)
    along, ends = _unit(spans)[first, None], lines[second] - starts[first, None]
    apart = np.linalg.norm(ends - (ends * along).sum(axis=2, keepdims=True) * along, axis=2)
    is_over = apart.max(axis=1) < _TOUCHING * np.minimum(lengths[first], lengths[second])
    pairs = np.column_stack([first, second])[is_over & (first != second)]
    return np.unique(np.sort(pairs, axis=1), axis=0)


def _patches(skeleton: Skeleton) -> list[tuple[Face, bool]]:
    """Those with a closed bay, each with whether it is braced."""
    ends = skeleton.ends
    along = _unit(np.diff(skeleton.points[ends], axis=1)[:, 0])
    corners = _corners(ends)
    arms = np.stack([along, -along], axis=1).reshape(-1, 3)[corners]
    members, normals = corners // 2, np.cross(arms[:, 0], arms[:, 1])
    is_straight = np.linalg.norm(normals, axis=1) < math.sin(_STRAIGHT)
    line_of = _components(members[is_straight], len(ends))
    if is_straight.all():
        return []
    members, arms, normals = members[~is_straight], arms[~is_straight], _unit(normals[~is_straight])
    patch_of = _components(_coplanar(line_of, along, members, normals), len(members))

    # A member that only carries on a line, with no corner of its own, is in the line's patches.
    on_line = _table(line_of, np.arange(len(ends)))
    in_patch = _table(np.repeat(patch_of, 2), line_of[members].ravel(), on_line.shape[0]) @ on_line
    nodes = in_patch @ _table(np.arange(ends.size) // 2, ends.ravel(), len(skeleton.points))
    loops = np.diff(in_patch.indptr) - np.diff(nodes.indptr) + 1
    is_held = np.isin(np.arange(len(skeleton.points)), [own.node for own in skeleton.supports])
    bays = loops + np.maximum(nodes @ is_held.astype(int) - 1, 0)
    is_sharp = (arms[:, 0] * arms[:, 1]).sum(axis=1) > _BRACED
    is_braced = (np.bincount(patch_of, is_sharp) >= loops) & (loops > 0)
    spread = np.zeros((len(bays), 3, 3))
    np.add.at(spread, patch_of, normals[:, :, None] * normals[:, None])
    closed = np.flatnonzero(bays > 0)
    mean_normals = np.linalg.eigh(spread[closed])[1][:, :, -1]
    rows = in_patch.indptr
    return [
        (Face(in_patch.indices[rows[k] : rows[k + 1]].astype(int), normal, bays[k]), is_braced[k])
        for k, normal in zip(closed, mean_normals, strict=True)
    ]


def _corners(ends: Ints) -> Ints:
    """Each pair of member ends at one node, as places in `ends.ravel()`."""
    nodes = ends.ravel()
    order = np.argsort(nodes, kind="stable")
    order = order[np.bincount(nodes)[nodes[order]] <= _MOST_AT_NODE]
    pairs = [np.column_stack([order[:-gap], order[gap:]]) for gap in range(1, _MOST_AT_NODE)]
    return np.concatenate([own[nodes[own[:, 0]] == nodes[own[:, 1]]] for own in pairs])


def _coplanar(line_of: Ints, along: Floats, members: Ints, normals: Floats) -> Ints:
    """Pairs of corners that stand on one line, at the same angle around it."""
    lines, corners = line_of[members].ravel(), np.arange(members.size) // 2
    axes = along[np.unique(line_of, return_index=True)[1]]
    zero = _unit(np.cross(axes, _SKEW))
    sines, cosines = (
        (normals[corners] * v[lines]).sum(axis=1) for v in (np.cross(axes, zero), zero)
    )
    angles = np.arctan2(sines, cosines) % np.pi
    order = np.lexsort((angles, lines))
    lines, corners, angles = lines[order], corners[order], angles[order]
    following = np.arange(1, len(lines) + 1)  # The last around each line is followed by its first.
    following[np.diff(lines, append=-1) != 0] = np.flatnonzero(np.diff(lines, prepend=-1))
    is_same = np.abs(np.sin(angles[following] - angles)) < math.sin(_STRAIGHT)
    return np.column_stack([corners[is_same], corners[following[is_same]]])


def _needed(skeleton: Skeleton, patches: list[tuple[Face, bool]]) -> list[Face]:
    """Enough to hold all their members, with those kept that an engineer would draw."""
    up = skeleton.up

    def likelihood(entry: tuple[Face, bool]) -> tuple[int, int, float]:
        patch, is_braced = entry
        tilt = abs(float(patch.normal @ up))
        is_level = tilt > math.cos(_STRAIGHT)
        # Unbraced floors go first, then unbraced frames, braced faces, and plan bracing last.
        rank = (3 if is_level else 2) if is_braced else (0 if is_level else 1)
        return rank, patch.bays, max(tilt, math.sqrt(max(1 - tilt**2, 0)))

    holders = _holders(skeleton, [patch for patch, _ in patches])
    kept = []
    for patch, _ in sorted(patches, key=likelihood):
        if holders[patch.members].min() > 1:
            holders[patch.members] -= 1
        else:
            kept.append(patch)
    return kept


def _is_meant(skeleton: Skeleton, patch: Face) -> bool:
    """Triangles may share a plane by chance. A designed one is upright, or has nodes on a level."""
    if patch.bays < _LEAST_BAYS:
        return False
    heights = np.sort(skeleton.points[np.unique(skeleton.ends[patch.members])] @ skeleton.up)
    is_upright = abs(patch.normal @ skeleton.up) < math.sin(_STRAIGHT)
    return bool(is_upright or np.diff(heights).min() <= _LEVEL * np.ptp(heights))


def _joined(skeleton: Skeleton, patches: list[Face]) -> list[Face]:
    """Each face grows from its largest patch. Of equal ones, that square to the axes is first."""
    patches = sorted(patches, key=lambda own: (-own.bays, -np.abs(own.normal).max()))
    nodes = [np.unique(skeleton.ends[patch.members]) for patch in patches]
    middles = [skeleton.points[own].mean(axis=0) for own in nodes]
    at_node = defaultdict(list)
    for number, own in enumerate(nodes):
        for node in own.tolist():
            at_node[node].append(number)
    up, free, faces = skeleton.up, set(range(len(patches))), []
    normals = np.reshape([patch.normal for patch in patches], (-1, 3))
    headings = _unit(normals - np.outer(normals @ up, up))
    for seed in range(len(patches)):
        if seed not in free:
            continue
        is_plan = abs(normals[seed] @ up) > _PLAN
        sight = up if is_plan else headings[seed]
        is_seen = np.abs(normals @ sight) > _MOST_SLANT
        is_seen &= is_plan | (np.abs(headings @ sight) > _MOST_TURN)
        group = [seed]
        free.remove(seed)
        for patch in group:  # It grows on the way.
            shared = defaultdict(list)
            for node in nodes[patch].tolist():
                for other in at_node[node]:
                    if other in free and is_seen[other]:
                        shared[other].append(node)
            for other, hinge in shared.items():
                start, stop = skeleton.points[[hinge[0], hinge[-1]]]
                across = np.cross(stop - start, sight)
                if ((middles[patch] - start) @ across) * ((middles[other] - start) @ across) < 0:
                    group.append(other)
                    free.remove(other)
        members = np.unique(np.concatenate([patches[own].members for own in group]))
        faces.append(Face(members, sight, sum(patches[own].bays for own in group)))
    return faces


def _holders(skeleton: Skeleton, faces: list[Face]) -> Ints:
    """Of each member, the number of faces that have it."""
    members = np.concatenate([np.empty(0, int), *(face.members for face in faces)])
    return np.bincount(members, minlength=len(skeleton.ends))


def _trimmed(skeleton: Skeleton, face: Face, holders: Ints) -> Face:
    """A face that mostly repeats others keeps only the levels of its own members."""
    is_own = holders[face.members] == 1
    if not 0 < is_own.mean() < _LEAST_OWN or abs(face.normal @ skeleton.up) > _PLAN:
        return face
    heights = skeleton.points[skeleton.ends[face.members]] @ skeleton.up
    middles = heights.mean(axis=1)
    is_among = (middles >= heights[is_own].min()) & (middles <= heights[is_own].max())
    return face._replace(members=face.members[is_among])


def _with_loose(skeleton: Skeleton, face: Face, loose: Ints) -> Face:
    """With those loose members that hang on it, face the viewer and lie over no other."""
    spans = np.diff(skeleton.points[skeleton.ends[loose]], axis=1)[:, 0]
    members = np.concatenate([face.members, loose[np.abs(_unit(spans) @ face.normal) < _MOST_LEAN]])
    ends, own = skeleton.ends[members], len(face.members)
    part = _components(ends, len(skeleton.points))[ends[:, 0]]
    members = members[np.isin(part, part[:own])]
    if len(members) == own:
        return face
    flat = skeleton.points - np.outer(skeleton.points @ face.normal, face.normal)
    clashes = lying_over(flat[skeleton.ends[members]])
    return face._replace(members=np.delete(members, clashes[clashes >= own]))


def _table(rows: Ints, columns: Ints, width: int | None = None) -> "csr_array[np.bool_]":
    """True at these places."""
    shape = rows.max() + 1, width or columns.max() + 1
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape)


def _components(pairs: Ints, count: int) -> Ints:
    links = coo_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
