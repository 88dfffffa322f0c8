import numpy as np
import pytest

ROWS = "a,10.5\nb,200\nc,31\nd,4\n"
VALUES = [10.5, 200, 31, 4]


@pytest.mark.parametrize(
    "content",
    [
        f"name,loss\n{ROWS}Total,245.5\n",
        f"name,loss\n{ROWS}GRAND TOTAL:,245.50\n",
        f"name,loss\n{ROWS}Total,999\n",  # stale
        f"name,loss\n{ROWS}Total of all claims,999\n",
        f"name,loss\n{ROWS}Total (4 claims),245.5\nPrinted today,\n",
        f"name,loss\n{ROWS},245.5\n",
        f"name,loss\n{ROWS}Kokku,245.5\n",  # a language that heavyq does not know
        f"name,loss\n{ROWS}Total,\n",
        f"name,loss\n{ROWS}Total,#REF!\n",
        f"name,loss\n{ROWS}\nTotal,245.5\nAverage,61.375\nMax,200\nCount,4\n",
        f"name,loss\n{ROWS}Average,61.38\nTotal,245.5\n",
        f"name,loss\nAll,245.5\n{ROWS}",
        "name,loss\na,10.5\nb,200\nNorth total,210.5\nc,31\nd,4\nSouth total,35\nTotal,245.5\n",
        "name,loss\na,10.5\nb,200\nSubtotal,210.5\nc,31\nd,4\nSubtotal,35\n",
        "name,loss\na,10.5\nb,200\n,210.5\nc,31\nd,4\n,35\n,245.5\n",
        "loss\n10.5\n200\n210.5\n\n31\n4\n35\n\n",
        "loss\n10.5\n200\n31\n4\n245.5\n",
        "loss\n10.5\n200\n31\n4\nTotal\n245.5\n",
        "loss\n10.5\n200\n31\n4\nTotal: 245.5\n",
        "loss\n10.5\n200\n31\n4\nTotal,245.5\n",
        "loss,note\n10.5,\n200,\n31,\n4,\n245.5,total\n",
        "year loss\n1990 10.5\n1990 200\n1991 31\n1992 4\nGrand total 245.5\n",
        "year,loss\n1990,10.5\n1990,200\n1990 Total,210.5\n1991,31\n1992,4\nSumme,1\n",
    ],
)
def test_a_totals_row_is_never_read_as_a_claim(read, content):
    reading = read(content, column="loss")
    assert reading.values.tolist() == VALUES
    assert "totals row" in reading.notes[1]


@pytest.mark.parametrize(
    "names",
    [
        ["Total", "Partial", "Total", "Total"],
        ["Partial", "Partial", "Partial", "Total loss"],
        ["Ann", "Bo", "Cy", "Max"],
        ["Shell", "Total Energies", "Eni", "Sumitomo"],
    ],
)
def test_a_claim_that_is_merely_named_like_a_total_is_kept(read, names):
    rows = "".join(f"{name},{value}\n" for name, value in zip(names, VALUES, strict=True))
    assert read("kind,loss\n" + rows).values.tolist() == VALUES


def test_a_total_that_does_not_add_up_amid_the_data_is_reported(read):
    assert "Line 3" in read("kind,loss\na,10.5\nTotal,200\nc,31\nd,4\n").warnings[0]


def test_a_total_of_unrounded_values_is_found_under_a_long_column(read):
    claims = np.random.default_rng(1).lognormal(5, 2, 30_000) + 1
    rows = "".join(f"{claim:.2f}\n" for claim in [*claims, claims.sum()])
    assert read(rows).values.size == claims.size


def test_a_weighted_total_is_found(read):
    reading = read("x,n\n10,2\n20,3\n35,1\n40,2\n195,8\n", weights="n")
    assert reading.weights.tolist() == [2, 3, 1, 2]


def test_a_sum_that_may_be_chance_is_skipped_with_a_warning(read):
    assert "Line 4 was skipped" in read("1\n2\n3\n6\n").warnings[0]


def test_lines_are_still_right_below_a_subtotal(read):
    with pytest.raises(ValueError, match="line 7: 0 "):
        read("name,loss\na,1\nb,5\nSubtotal,6\n\nc,3\nd,0\nSubtotal,3\n")
