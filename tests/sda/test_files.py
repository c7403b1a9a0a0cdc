import contextlib
import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.core.errors import InputError
from gossip.sda.files import read_array
from gossip.sda.spectrum import dense

MATRIX = np.array([[1.5, 0, -2], [0, 4, 0.25]])
SPARSE = scipy.sparse.csr_array(MATRIX)
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def written(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


FILES = {
    "sparse.mtx": written(scipy.io.mmwrite, SPARSE),
    "dense.mtx.gz": gzip.compress(written(scipy.io.mmwrite, MATRIX), mtime=0),
    "wide.txt": written(scipy.io.mmwrite, SPARSE).decode().encode("utf-16"),
    "rows.npy": written(np.save, MATRIX),
    "columns.npy": written(np.save, np.asfortranarray(MATRIX).astype(">f4")),
    "one.npz": written(np.savez_compressed, MATRIX),
    "named.npz": written(np.savez, b=[1, 2], A=MATRIX),
    "csr.npz": written(scipy.sparse.save_npz, SPARSE),
    "coo.npz": written(scipy.sparse.save_npz, SPARSE.tocoo()),
    "plain.csv": b"1.5,0,-2\n0,4,0.25\n",
    "german.csv": b"1,5;0;-2\r\n0;4;0,25\r\n",
}


def read(folder, name, content):
    (folder / name).write_bytes(content)
    return read_array(folder / name, "A")


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_matrix(tmp_path, name):
    assert dense(read(tmp_path, name, FILES[name])).tolist() == MATRIX.tolist()


def claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def compressed_rows(**changes):
    parts = {"format": "csr", "shape": [1, 2], "data": [1.0], "indices": [0], "indptr": [0, 1]}
    return written(np.savez, **{**parts, **changes})


REFUSED = {
    "objects.npy": (written(np.save, np.array([{}])), "never loaded"),
    "objects.npz": (written(np.savez, A=np.array([{}])), "never loaded"),
    "text.npy": (b"1,2\n", "not a NumPy file"),
    "huge.npy": (claiming((10**9, 10**9)), "too short"),
    "huge.npz": (compressed_rows(shape=[1, 10**15]), "past the limit"),
    "huge.mtx": (f"{BANNER}{10**12} {10**12} 1\n1 1 1\n".encode(), "past the limit"),
    "outside.npz": (compressed_rows(indices=[7]), "damaged"),
    "cut.npz": (FILES["csr.npz"][:200], "damaged"),
    "unnamed.npz": (written(np.savez, MATRIX, MATRIX), "none is named 'A'"),
    "headless.mtx": (b"2 2 1\n1 1 5\n", "MatrixMarket line"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_bad_files_are_refused_by_name(tmp_path, name):
    content, words = REFUSED[name]
    with pytest.raises(InputError, match=words):
        read(tmp_path, name, content)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
@settings(max_examples=300)
@given(st.sampled_from(sorted(FILES)), st.integers(0, 2000), st.integers(0, 255))
def test_a_changed_byte_raises_nothing_but_input_errors(tmp_path, name, place, byte):
    content = bytearray(FILES[name])
    content[place % len(content)] = byte
    with contextlib.suppress(InputError):
        read(tmp_path, name, bytes(content))


def test_a_vector_split_at_its_decimal_commas_names_the_flag(tmp_path):
    (path := tmp_path / "b.csv").write_text("1,5\n2,25\n")
    with pytest.raises(InputError, match="--decimal ,"):
        read_array(path, "b")
    assert read_array(path, "b", decimal=",").tolist() == [[1.5], [2.25]]
