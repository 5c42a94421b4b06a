"""Filters and tags that every template has without loading them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from django import forms, template
from django.conf import settings
from django.urls import reverse
from django.utils.functional import Promise
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

register = template.Library()

EMPHASIS = re.compile(r"\*\*(.+?)\*\*")

_CONTROLS: tuple[tuple[type[forms.Widget], str], ...] = (
    (forms.CheckboxInput, "govuk-checkboxes__input"),
    (forms.FileInput, "govuk-file-upload"),
    (forms.Select, "govuk-select"),
    (forms.Textarea, "govuk-textarea"),
    (forms.Widget, "govuk-input"),
)


@register.filter
def control(field: forms.BoundField) -> SafeString:
    """A field's widget with the design system's classes."""
    widget = field.field.widget
    style = next(style for kind, style in _CONTROLS if isinstance(widget, kind))
    classes = [style, f"{style}--error" if field.errors else "", widget.attrs.get("class", "")]
    html = field.as_widget(attrs={"class": " ".join(filter(None, classes))})
    # Not after it: a tick is drawn on the label that directly follows its box.
    return field.as_hidden(only_initial=True) + html if field.field.show_hidden_initial else html


@register.filter
def error_in_summary(field: forms.BoundField, error: str) -> str:
    """An error with its field's name, unless it was written to stand alone."""
    # Django's own messages are translated lazily, and suit any field.
    raised = field.errors.as_data()
    is_stock = any(isinstance(each.message, Promise) and error in each.messages for each in raised)
    if field.label and (is_stock or error.startswith("This")):
        return f"{field.label}: {error}"
    return error


@register.filter
def listed(value: object) -> str:
    """Several things joined by commas, or one thing as it is."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ", ".join(filter(None, map(str, value)))
    return str(value)


@register.filter
def with_own_links(text: str) -> SafeString:
    """Text in which only addresses of this service can be clicked."""
    own = re.escape(escape(settings.SITE_URL)) + r"/[\w/-]*"
    return mark_safe(re.sub(own, r'<a href="\g<0>">\g<0></a>', escape(text)))  # noqa: S308


@register.filter
def emphasised(text: str) -> SafeString:
    """Text with its **key words** in bold. Everything else in it stays text."""
    return mark_safe(EMPHASIS.sub(r"<strong>\1</strong>", escape(text)))  # noqa: S308


@register.filter
def number(value: float | None) -> str:
    """A score to at most two decimals, as the conversion tables print them."""
    if value is None:
        return ""
    return f"{round(value, 2) + 0:,.2f}".removesuffix(".00").replace("-", "\N{MINUS SIGN}")


@register.filter
def signed(value: object) -> str:
    if not isinstance(value, int | float):
        return ""
    return f"+{number(value)}" if round(value, 2) > 0 else number(value)


@register.inclusion_tag("_section_link.html", takes_context=True)
def section_link(
    context: template.Context, label: str, route: str, *also: str
) -> dict[str, object]:
    """It is marked on every page whose address begins as `route`'s does, or one of `also`."""
    urls = tuple(_section_address(each, context["clinic"].slug) for each in (route, *also))
    return {"label": label, "url": urls[0], "is_current": context["request"].path.startswith(urls)}


@lru_cache(maxsize=1024)
def _section_address(route: str, clinic: str) -> str:
    return reverse(route, args=[clinic])


@register.simple_tag
def mail_is_configured() -> bool:
    return bool(settings.MAIL_IS_CONFIGURED)
