"""What a release offered is still there, and messages are data."""

import pytest
from conftest import INDICES, command
from released import LISTING, json_keys, python_fields

import comove


@pytest.mark.parametrize(("kind", "offered"), [("json", json_keys), ("python", python_fields)])
def test_no_released_key_or_field_is_lost(kind, offered):
    released = {line for line in LISTING.read_text().splitlines() if line.startswith(kind)}
    assert len(released) > 100 and released - set(offered()) == set()


def test_each_front_end_spells_the_options_of_a_message(indices):
    fit = comove.fit(indices, "ewma")
    with pytest.raises(ValueError, match="with `current`") as refusal:
        fit.weights(max_turnover=0.1)
    assert (refusal.value.kind, refusal.value.options) == ("argument", ["current"])
    with pytest.warns(comove.ComoveWarning, match="Use `positions`") as caught:
        fit.risk([1e6, 0, 0, 0])
    assert (caught[0].message.kind, caught[0].message.options) == ("unit", ["positions"])
    notice = command("risk", INDICES, "--model", "ewma", "--weights", "DAX=1e6")["notices"][0]
    assert (notice["kind"], notice["options"]) == ("unit", ["positions"]) and "Use --positions" in notice["message"]
