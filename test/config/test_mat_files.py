"""MATLAB workspaces that hold more than matrices, and sparse matrices."""

import io
import struct
import zlib

import numpy as np
import pytest
import scipy.sparse
from scipy.io import savemat
from scipy.io.matlab import MatlabObject
from support.files import edited, load_text

from nama_ros.config import load_config
from nama_ros.mpc.errors import ConfigError

A = np.array([[1, 0.1], [-0.5, 1]])
HUGE = scipy.sparse.csc_matrix((10**6, 1000))


def saved(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def element(kind, contents):
    return struct.pack("<II", kind, len(contents)) + contents + bytes(-len(contents) % 8)


def matlab_object(name, class_name):
    """As MATLAB saves an instance of a class: a reference into data that have no name."""
    reference = saved({"r": np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]).T})[128:]
    texts = b"".join(element(1, each.encode()) for each in (name, "MCOS", class_name))
    packed = zlib.compress(element(14, element(6, struct.pack("<II", 17, 0)) + texts + reference))
    return struct.pack("<II", 15, len(packed)) + packed


NAMELESS = saved({"w": np.zeros(8, np.uint8)})[128:].replace(b"\1\0\1\0w\0\0\0", element(1, b""))
OBJECTS = matlab_object("sys", "ss") + matlab_object("note", "string")
STRUCTS = {
    "plant": {"title": "cart", "A": A, "inner": {"mat": scipy.sparse.csc_matrix(A)}, "huge": HUGE},
    "many": np.zeros(2, [("A", "O")]),
    "old": MatlabObject(np.zeros(1, [("a", "O")]), "ss"),
}


def workspace(variables, **options):
    plain = saved(variables, **options)
    return plain[:128] + OBJECTS + plain[128:] + NAMELESS


def load(folder, content, suffix):
    (folder / "m.mat").write_bytes(content)
    return load_text(folder, edited("A", f"m.mat{suffix}"))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("suffix", ["", ":A", ":plant.A", ":plant.inner.mat"])
def test_matrices_beside_objects_and_inside_structs(tmp_path, suffix, compressed):
    content = workspace({**STRUCTS, "A": A, "B": -A}, do_compression=compressed)
    assert np.array_equal(load(tmp_path, content, suffix).problem.A, A)


@pytest.mark.parametrize(
    ("suffix", "cause"),
    [
        *(
            (suffix, r"sys is an object \(ss\).*\[A, B, C, D\] = ssdata\(sys\); save")
            for suffix in ("", ":sys", ":sys.A")
        ),
        (":old.a", r"old is an object \(ss\)"),
        (":note", r"note is an object \(string\)"),
        (":F", "no variable F; it holds sys, note, plant, many, old, Ts\\."),
        (":plant", "plant is a struct of title, A, inner, huge. Pick one as file.mat:plant.name"),
        (":plant.B", "plant has no field B; it holds title, A"),
        (":plant.title", "plant.title is text"),
        (":plant.A.x", "plant.A has no fields"),
        (":plant.huge", "1000000000 numbers"),
        (":many.A", "many is an array of structs"),
    ],
)
def test_what_is_no_matrix_is_named(tmp_path, suffix, cause):
    with pytest.raises(ConfigError, match=f"plant.yaml:5: model.A: .*m.mat: .*{cause}"):
        load(tmp_path, workspace({**STRUCTS, "Ts": 0.1}), suffix)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_file_that_is_cut_short_is_refused(tmp_path, compressed):
    content = saved({"plant": {"A": A}}, do_compression=compressed)
    for size in range(100, len(content) - 8, 7):
        with pytest.raises(ConfigError, match=r"m\.mat"):
            load(tmp_path, content[:size], ":plant.A")


def test_a_variable_that_unpacks_to_more_than_it_declares_is_refused(tmp_path):
    plain = saved({"A": A})
    packed = zlib.compress(plain[128:] + bytes(64))
    with pytest.raises(ConfigError, match="damaged"):
        load(tmp_path, plain[:128] + struct.pack("<II", 15, len(packed)) + packed, "")


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "lil", "dok", "bsr"])
@pytest.mark.parametrize("flavour", ["matrix", "array"])
def test_sparse_matrices_in_a_mapping(form, flavour):
    sparse = getattr(scipy.sparse, f"{form}_{flavour}")
    dense = {"model": {"dt": 1, "A": A, "B": A[:, :1]}, "horizon": 2, "cost.Q": np.eye(2)}
    mapping = {**dense, "model": {"dt": 1, "A": sparse(A), "B": sparse(A[:, :1])}}
    assert load_config({**mapping, "cost.Q": sparse(np.eye(2))}).parameters == (
        load_config(dense).parameters
    )
    huge = sparse((10**5, 10**5))  # 80 GB, were it made dense
    for value in (huge, [huge, huge]):
        with pytest.raises(ConfigError, match=r"cost\.Q: .*limit of 2000000 numbers"):
            load_config({**mapping, "cost.Q": value})
