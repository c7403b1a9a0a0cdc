import contextlib
import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.core.errors import InputError
from gossip.sda.linalg import dense
from gossip.sda.solver.files import read_system
from tests.sda.reference import read_array
from tests.support import PUBLIC_DATA, needs_public_data

MATRIX = np.array([[1.5, 0, -2], [0, 4, 0.25]])
SPARSE = scipy.sparse.csr_array(MATRIX)
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def written(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def harwell_boeing(matrix):
    scipy.io.hb_write(stream := io.StringIO(), scipy.sparse.csc_array(matrix))
    return stream.getvalue().encode()


FILES = {
    "scipy.rua": harwell_boeing(MATRIX),
    "data.libsvm": b"# two rows\n+1 qid:4 1:1.5 3:-2\n\n-1 2:4 3:.25 # last\n",
    "from_zero.svm": b"1 0:1.5 2:-2e0\n0 1:4 2:0.25\n",
    "packed.zip": zipped({"a/README": "About", "a/A.csv": "1.5,0,-2\n0,4,0.25", "a/": ""}),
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


MATLAB = {
    "dense.mat": written(scipy.io.savemat, {"M": MATRIX, "note": "text"}),
    "old.mat": written(lambda file: scipy.io.savemat(file, {"M": MATRIX}, format="4")),
    "struct.mat": written(scipy.io.savemat, {"Problem": {"id": 7, "A": SPARSE}}),
}


def read(folder, name, content):
    (folder / name).write_bytes(content)
    return read_array(folder / name, "A")


@pytest.mark.parametrize("name", FILES | MATLAB)
def test_every_format_gives_the_same_matrix(tmp_path, name):
    assert dense(read(tmp_path, name, (FILES | MATLAB)[name])).tolist() == MATRIX.tolist()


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
    "cut.mat": (MATLAB["struct.mat"][:200], "damaged"),
    "unknown_type.mat": (MATLAB["dense.mat"].replace(b"\x09\0\0\0", b"\0\x05\0\0"), "damaged"),
    "new.mat": (b"MATLAB 7.3 MAT-file" + bytes(200), "save -v7"),
    "cut.rua": (FILES["scipy.rua"][:-30], "Harwell-Boeing header"),
    "labels.libsvm": (b"1 1:2\n1,2 1:3\n", "line 2: .* no LIBSVM row"),
    "twice.libsvm": (b"1 1:2 1:3\n", "one column twice"),
    "two.zip": (zipped({"A.mtx": "", "b.mtx": ""}), "'A.mtx', 'b.mtx'. Unpack"),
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


@pytest.fixture
def system(tmp_path):
    def read(header=None, separator=None, **texts):
        for role, text in texts.items():
            (tmp_path / f"{role}-{role.islower()}").write_text(text)
        files = {role: tmp_path / f"{role}-{role.islower()}" for role in texts}
        arrays = read_system(files, header=header, separator=separator)
        return {role: dense(array).squeeze().tolist() for role, array in arrays.items()}

    return read


def test_decimal_commas_beside_a_comma_separated_matrix_are_to_become_points(system):
    with pytest.raises(InputError, match="make them points"):
        system(A="1,2\n3,5", b="1,5\n2,25")
    assert system(A="1,2\n3,5", b="1.5\n2.25") == {"A": [[1, 2], [3, 5]], "b": [1.5, 2.25]}


def test_fortran_fields_may_touch_and_a_triangle_is_mirrored(system):
    text = (
        "A title\n     5     1     1     1     1\nRSA     2     2     3     0\n"
        "(3I1)   (3I1)   (1P,3D8.1)   (2E8.1)\nF     1     0\n"
        "134\n122\n 2.0D+00-1.0D+00 3.0E 01\n 1.0E+00-2.5-100\n"
    )
    assert system(A=text) == {"A": [[2, -1], [-1, 30]], "b": [1, -2.5e-100]}


def test_the_targets_of_libsvm_data_are_b_unless_another_is_given(system):
    data = "3 1:1 2:1\n-2\n0.5 2:4\n"
    assert system(A=data) == {"A": [[1, 1], [0, 0], [0, 4]], "b": [3, -2, 0.5]}
    assert system(A=data, b="1\n0\n2")["b"] == [1, 0, 2]


@needs_public_data
def test_public_libsvm_data():
    arrays = read_system({"A": PUBLIC_DATA / "field" / "heart_scale"})
    [squares] = np.linalg.lstsq(dense(arrays["A"]), arrays["b"])[1]
    assert arrays["A"].shape == (270, 13)
    assert np.sqrt(squares) / np.linalg.norm(arrays["b"]) == pytest.approx(0.6808853079750246)


@pytest.mark.parametrize(
    ("matrix", "rhs"),
    [
        ("0,1,2\n1.0,2.0,3.0\n2.0,1.0,1.0", "0\n6.0\n4.0"),
        ("0,1,2\n1,2,3\n2,1,1", "6\n4"),
        ("1,2,3\n2,1,1", "0\n6\n4"),
    ],
)
def test_the_header_of_pandas_is_no_equation(system, caplog, matrix, rhs):
    assert system(A=matrix, b=rhs) == {"A": [[1, 2, 3], [2, 1, 1]], "b": [6, 4]}
    assert "the column numbers that pandas writes" in caplog.text


def test_a_first_row_that_counts_is_kept_if_b_shows_it_and_else_asked_about(system):
    matrix = "0,1,2\n1,2,3\n2,1,1"
    assert len(system(A=matrix, b="5\n6\n4")["A"]) == 3
    with pytest.raises(InputError, match=r"line 1: .*--header yes.*--header no"):
        system(A=matrix, b="0\n6\n4")
    assert system(A=matrix, b="0\n6\n4", header="yes")["b"] == [6, 4]
    assert system(A=matrix, b="0\n6\n4", header="no")["b"] == [0, 6, 4]


def test_a_separator_holds_for_the_files_that_have_it(system):
    arrays = system(A="1:2\n3:4", B="1,0\n0,2", separator=":")
    assert arrays == {"A": [[1, 2], [3, 4]], "B": [[1, 0], [0, 2]]}
    with pytest.raises(InputError, match="--separator must be comma"):
        system(A="1,2", separator="coma")


def test_two_columns_with_decimal_points_are_two_right_hand_sides(tmp_path):
    (path := tmp_path / "b.csv").write_text("1.5,5\n2,25\n")
    assert read_array(path, "b").tolist() == [[1.5, 5], [2, 25]]
