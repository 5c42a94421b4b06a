from django import template

from apps.sending import reach, sender

register = template.Library()


@register.inclusion_tag("sending/_warnings.html", takes_context=True)
def reach_warnings(context: template.Context, by_email: bool = True) -> dict[str, object]:
    """For every page from which something is sent, launched or printed."""
    clinic, member = context["clinic"], context["member"]
    return {
        "clinic": clinic,
        "member": member,
        "in_brief": "" if clinic.is_practice else reach.in_brief(by_email=by_email),
        # An administrator sees these on every page.
        "warnings": sender.faults() if by_email and not member.is_administrator else [],
    }


@register.inclusion_tag("sending/_warnings.html")
def sending_faults() -> dict[str, object]:
    return {"warnings": sender.faults()}


@register.simple_tag
def texts_are_configured() -> bool:
    return sender.is_set_up("sms")
