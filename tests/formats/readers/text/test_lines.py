import pytest

from ngca_cli.formats.readers.text.lines import COUNTED_BYTES, count_lines


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n", b"\r\r\n\n"])
@pytest.mark.parametrize("shift", range(-4, 2))
def test_line_ends_count_once_at_the_edge_of_a_piece(end, shift):
    first = b"1" * (COUNTED_BYTES + shift) + end
    for data in (first, first + b"2" + end):
        assert count_lines(data) == len(data.splitlines())
