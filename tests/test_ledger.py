import pandas as pd
import pytest

import relbook as rb


def ledger(*rows):
    table = pd.DataFrame(rows, columns=["key", "printed", "needs", "note"])
    return rb.ledger.Ledger("test", table.assign(where="Table 1", quantity="x"))


def verdicts(book, values):
    return book.compare(values).table["verdict"].tolist()


@pytest.mark.parametrize(
    ("printed", "inside", "outside"),
    [
        ("0.80", 0.8049, 0.8051),
        ("12", 11.51, 11.49),
        ("1.2e-5", 1.24e-5, 1.26e-5),
        ("<0.01", 0, 0.02),
    ],
)
def test_the_printed_digits_set_the_tolerance(printed, inside, outside):
    assert verdicts(ledger(("a", printed, "", "")), {"a": inside}) == ["reproduced"]
    assert verdicts(ledger(("a", printed, "", "A slip.")), {"a": outside}) == ["differs"]


def test_a_note_must_fit_its_verdict():
    for value in (2, float("nan")):
        with pytest.raises(rb.DataError, match="needs a note"):
            ledger(("a", "1.0", "", "")).compare({"a": value})
    with pytest.raises(rb.DataError, match="note must go"):
        ledger(("a", "1.0", "", "A slip.")).compare({"a": 1})


def test_agreement_on_stand_in_data_is_not_counted():
    assert verdicts(ledger(("a", "1.0", "the readings", "")), {"a": 1}) == ["not checkable"]


def test_the_rounding_of_inputs_is_allowed_for_and_no_more():
    book = ledger(("x", "2.0", "", ""), ("y", "20.49", "", ""), ("y", "20.52", "", "Too far."))
    result = book.compare({"y": book.follow(lambda x: [10 * x] * 2, "x")})
    assert result.table["verdict"].tolist() == ["reproduced", "differs"]
    assert "own rounded numbers" in repr(result)


def test_a_wrong_number_of_values_is_refused():
    with pytest.raises(rb.DataError, match="has 1 printed numbers, not 2"):
        ledger(("a", "1", "", "")).compare({"a": [1, 1]})


def test_every_checkable_number_is_compared_in_a_notebook():
    rows = rb.ledger.entries()
    assert rows.query("verdict == 'not compared'")[["source", "key"]].to_numpy().tolist() == []
    assert ((rows["verdict"] == "not checkable") == (rows["needs"] != "")).all()
    checked = rows.query("needs == ''")
    assert ((checked["verdict"] == "differs") == (checked["note"] != "")).all()
    assert rb.ledger.totals().loc["All"].sum() == len(rows)


def test_a_number_that_no_notebook_compares_is_noticed(monkeypatch, tmp_path):
    (tmp_path / "data" / "printed").mkdir(parents=True)
    ledger(("a", "1", "", ""))._rows.to_csv(tmp_path / "data" / "printed" / "x.csv", index=False)
    monkeypatch.setattr(rb.ledger, "BOOK", tmp_path)
    assert rb.ledger.entries()["verdict"].tolist() == ["not compared"]
