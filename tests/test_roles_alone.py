"""Someone with one role is led somewhere useful, and is told whom to ask for the rest."""

import pytest

from apps.accounts.models import Role
from apps.administrations.models import Invitation


@pytest.fixture
def clinician(desk, member):
    member.roles = [Role.CLINICIAN]
    member.save()
    return desk


def test_a_form_with_no_wording_keeps_a_clinician_on_the_patient(clinician, clinic, patient):
    clinic.kind = "live"
    clinic.save()
    page = clinician.open(f"/c/test/patients/{patient.pk}/send/")

    page = page.press(instruments=["about-you", "mfis"], channel="copied")

    assert page.heading == "Send forms"
    assert "An administrator can add it" in page.errors[0]
    assert len(page.soup.select("[name=instruments][checked]")) == 2
    assert not Invitation.objects.exists()


def test_a_clinician_is_told_who_can_erase_and_gets_no_link_to_a_refusal(clinician, patient):
    page = clinician.open(f"/c/test/patients/{patient.pk}/edit/")

    assert "ask an administrator" in page.text
    assert not page.soup.select("a[href$='/data/']")


@pytest.mark.parametrize(
    ("role", "address", "section"),
    [(Role.COORDINATOR, "reports", "Studies"), (Role.ADMINISTRATOR, "reports", "Reports")],
)
def test_a_page_marks_the_section_that_leads_to_it(desk, member, role, address, section):
    member.roles = [role]
    member.save()

    marked = desk.open(f"/c/test/{address}/").soup.select(".sections [aria-current]")

    assert [each.text for each in marked] == [section]
