"""Compact widgets, and their bindings to the session."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, get_args

import panel as pn
import panel_material_ui as pmui

from dashboard.state.session import Session
from dashboard.state.work import Work
from dashboard.views.components import Text, html
from engine.errors import InputError
from engine.propagation import MODEL_NAMES
from engine.scenario import Scenario, unit_of

RULE = "1px solid #dde4ea"
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_FIELD: dict[str, Any] = {"size": "small", "margin": (11, 3, 2, 3), **WIDE}
_WORDS = {**MODEL_NAMES, "dense_urban": "Dense urban"}


def column(*children: Any, **params: Any) -> pn.Column:
    """A column as high as its content, also inside one that scrolls."""
    styles = {"max-height": "none", **params.pop("styles", {})}
    return pn.Column(*children, styles=styles, **{"margin": 0, **WIDE, **params})


def row(*children: Any, **params: Any) -> pn.Row:
    return pn.Row(*children, **{"margin": 0, **WIDE, **params})


def button(label: str, action: Callable[[], Any], **params: Any) -> pmui.Button:
    look = {"variant": "outlined", "size": "small", "margin": 2, **({} if "width" in params else WIDE)}
    return pmui.Button(label=label, on_click=lambda event: action(), **{**look, **params})


def select(label: str, options: Any, **params: Any) -> pmui.Select:
    return pmui.Select(label=label, options=options, **{**_FIELD, **params})


def text_input(label: str, **params: Any) -> pmui.TextInput:
    return pmui.TextInput(label=label, **{**_FIELD, **params})


def slider(label: str, start: float, end: float, step: float, **params: Any) -> pmui.FloatSlider:
    look = {"size": "small", "margin": (0, 3), "sx": {"py": "7px !important"}, **WIDE}
    return pmui.FloatSlider(
        label=label, start=start, end=end, step=step, **{"value": start, **look, **params}
    )


def note(text: str) -> Text:
    return Text(html.note(text), margin=(0, 3))


def subheading(title: str, explanation: str = "") -> Text:
    return Text(html.subheading(title, explanation), margin=(0, 3))


def offer(widget: pmui.Select, options: Any, value: Any) -> None:
    """Set a list's choices and its value together."""
    widget.param.update(**({} if widget.options == options else {"options": options}), value=value)


def bind(
    session: Session,
    widget: Any,
    read: Callable[[Work], Any],
    write: Callable[[Any], None],
    options: Callable[[Work], Any] | None = None,
) -> Any:
    """Show `read(work)` in the widget, and `write` what the user enters. A refused value springs back."""
    following = False

    def follow(*events: Any) -> None:
        nonlocal following
        following = True
        try:
            if options is None:
                widget.value = read(session.work)
            else:
                offer(widget, options(session.work), read(session.work))
        finally:
            following = False

    def entered(event: Any) -> None:
        if not following:
            write(event.new)

    follow()
    if isinstance(widget, pmui.FloatSlider):
        # A slider reports when it is let go.
        widget.param.watch(entered, "value_throttled", onlychanged=False)
    else:
        widget.param.watch(entered, "value")
    session.param.watch(follow, "settled")
    return widget


def typed_number(text: str, label: str) -> float:
    """A number with a decimal point or comma."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        raise InputError(f"{label}: {text!r} can be read in two ways. Leave the comma out, or use a point.")
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{label} must be a number, not {text!r}.") from None


@contextmanager
def explaining(session: Session) -> Iterator[None]:
    """Show what is wrong with typed input, and put the old values back."""
    try:
        yield
    except InputError as error:
        session.param.update(message=str(error), settled=True)


def number(
    session: Session,
    label: str,
    read: Callable[[Work], float | None],
    write: Callable[[float], None],
    parse: Callable[[str, str], float] = typed_number,
    **params: Any,
) -> pmui.TextInput:
    """A typed number, bound to the work."""

    def entered(text: str) -> None:
        with explaining(session):
            write(parse(text, label))

    def shown(work: Work) -> str:
        return "" if (value := read(work)) is None else f"{value:.10g}"

    return bind(session, text_input(label, **params), shown, entered)


def setting(session: Session, name: str, widget: Any = None, **params: Any) -> Any:
    """A widget for one of the scenario's settings; unless given, of the kind that its type suggests."""
    field = Scenario.model_fields[name]
    label = ", ".join(filter(None, (field.title, unit_of(name))))
    choices = [choice for choice in get_args(field.annotation) if isinstance(choice, str)]

    def read(work: Work) -> Any:
        return getattr(work.study.scenario, name)

    def write(value: Any) -> None:
        session.set(**{name: value})

    if field.annotation is bool:
        widget = pmui.Checkbox(label=label, size="small", margin=(0, 6), **params)
    elif choices and widget is None:
        widget = select(
            label, {_WORDS.get(choice, choice.capitalize()): choice for choice in choices}, **params
        )
    return (
        number(session, label, read, write, **params)
        if widget is None
        else bind(session, widget, read, write)
    )


def on_work(session: Session, update: Callable[[Work], None]) -> None:
    """Call `update` now, and whenever the user's edits have settled."""
    update(session.work)
    session.param.watch(lambda event: update(session.work), "settled")


class Fold:
    """A button that opens more controls. They are built when first opened, to keep the page light."""

    def __init__(self, name: str, build: Callable[[], Sequence[Any]], wide: bool = False) -> None:
        self._build = build
        self.body = column(visible=False, margin=(0, 0, 8, 0))
        size = {"sx": {"justifyContent": "space-between", "fontWeight": 700}} if wide else {"width": 108}
        self.button = button(name, self.toggle, variant="text", end_icon="expand_more", margin=0, **size)

    def toggle(self) -> None:
        if not self.body.objects:
            self.body.objects = list(self._build())
        self.body.visible = not self.body.visible
        self.button.end_icon = "expand_less" if self.body.visible else "expand_more"
