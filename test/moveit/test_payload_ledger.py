"""One box's mass never reaches the next, whatever the order of commands and reports."""

import math

import pytest

from suction_grasp_totp import Box, RetimingError
from suction_grasp_totp.errors import ErrorCode
from suction_grasp_totp.ros.retimer.payload_ledger import MAX_OBJECTS, Payload, PayloadLedger

SIZE = (0.4, 0.3, 0.25)
ATTACHED = {"box": "tool"}


@pytest.fixture
def ledger():
    """A 5 kg box is attached, and MoveIt has reported it."""
    ledger = PayloadLedger()
    ledger.attach("box", "tool", 5.0, SIZE)
    ledger.report(ATTACHED)
    return ledger


def mass(ledger, object_id="box", size=SIZE, instance=0):
    try:
        return ledger.payload_of(object_id, size, instance).mass
    except RetimingError as error:
        assert error.code == ErrorCode.UNKNOWN_MASS
        assert repr(object_id) in str(error) and "set_payload" in str(error)
        return None


def test_a_mass_belongs_to_its_id_and_lasts(ledger):
    ledger.report(None)
    ledger.report(ATTACHED)
    ledger.detach("other")
    assert [mass(ledger), mass(ledger, "other"), mass(ledger)] == [5.0, None, 5.0]


@pytest.mark.parametrize("weight", [0.0, -1.0, math.nan, math.inf])
def test_attaching_again_without_a_weight_forgets(ledger, weight):
    ledger.attach("box", "tool", weight, SIZE)
    assert mass(ledger) is None


@pytest.mark.parametrize(
    "leave",
    [
        lambda ledger: ledger.detach("box"),
        lambda ledger: ledger.detach_all(),
        lambda ledger: ledger.detach_all("tool"),
        lambda ledger: ledger.report({}),
        lambda ledger: ledger.report({"other": "tool"}),
        lambda ledger: ledger.report(None, ["box"]),
    ],
)
@pytest.mark.parametrize("supplied", [False, True])
def test_every_way_to_leave_forgets(ledger, leave, supplied):
    if supplied:
        ledger.supply("box", Payload(6.0), None)
    leave(ledger)
    ledger.report(ATTACHED)  # the next box, attached through the service
    assert mass(ledger) is None


def test_clearing_another_link_spares_only_what_is_known_to_be_elsewhere(ledger):
    ledger.supply("nowhere", Payload(2.0), None)
    ledger.detach_all("other_arm")
    assert [mass(ledger), mass(ledger, "nowhere")] == [5.0, None]


def test_a_late_report_of_the_last_detach_spares_the_next_box(ledger):
    ledger.detach("box")
    ledger.attach("box", "tool", 9.0, SIZE)
    ledger.report({}, ["box"])
    ledger.report(ATTACHED)
    assert mass(ledger) == 9.0
    ledger.report({}, ["box"])
    assert mass(ledger) is None


def test_a_detach_that_was_never_reported_does_not_excuse_the_next(ledger):
    ledger.detach("box")
    ledger.attach("box", "tool", 9.0, SIZE)
    ledger.report(ATTACHED)
    ledger.report({}, ["box"])
    assert mass(ledger) is None


def test_a_report_from_before_the_attach_spares_the_box():
    ledger = PayloadLedger()
    ledger.attach("box", "tool", 5.0, SIZE)
    ledger.report({})
    assert mass(ledger) == 5.0


def test_another_size_is_another_box(ledger):
    assert mass(ledger, size=(0.4004, 0.3, 0.25)) == 5.0
    assert mass(ledger, size=(0.41, 0.3, 0.25)) is None
    assert mass(ledger) is None


def test_a_mass_without_a_size_keeps_to_the_first_size_it_meets(ledger):
    ledger.supply("box", Payload(6.0), None)
    assert [mass(ledger, size=(0.2, 0.2, 0.2)), mass(ledger)] == [6.0, None]


def test_another_instance_is_another_box(ledger):
    assert [mass(ledger, instance=number) for number in (7, 0, 7, 8, 7)] == [5, 5, 5, None, None]
    ledger.supply("box", Payload(6.0), None)
    assert mass(ledger, instance=8) == 6.0


def test_objects_that_are_never_detached_do_not_pile_up(ledger):
    for number in range(MAX_OBJECTS):
        ledger.attach(str(number), "tool", 1.0, SIZE)
    assert [mass(ledger), mass(ledger, "0")] == [None, 1.0]


def test_a_payload_adds_to_the_shape_and_never_narrows_it():
    turned = (0.0, 0.0, 1.0, 0.0)
    shape = Box(SIZE, 1.0, (0.02, 0.0, 0.125), turned, center_range=(0.01, 0.0, 0.0))
    assert Payload(5.0).complete(shape) == shape.with_mass(5.0)
    weighed = Payload(5.0, (0.05, 0.0, 0.1), mass_tolerance=0.1, center_range=(0.0, 0.02, 0.0))
    assert weighed.complete(shape) == Box(
        SIZE, 5.0, (0.05, 0.0, 0.1), turned, mass_tolerance=0.1, center_range=(0.01, 0.02, 0.0)
    )
