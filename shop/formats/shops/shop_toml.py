"""Write a shop as the TOML file that `read_shop` reads."""

from collections.abc import Iterable, Iterator

from ...basics.quantities import format_seconds
from ...parts.model import Shop
from ...parts.services import Service
from .shop_record import shop_to_dict


def shop_to_toml(shop: Shop) -> str:
    """Return the text of a shop file that loads as an equal shop."""
    return "\n".join("\n".join(table) + "\n" for table in _tables(shop))


def _tables(shop: Shop) -> Iterator[list[str]]:
    """Yield the lines of each table in the file."""
    policy = shop.maintenance
    yield _lines(
        format=shop_to_dict(shop)["format"],
        name=_text(shop.name),
        machines=_texts(shop.machines),
        reentrant=_text(shop.machines[shop.reentrant]) if shop.has_loop else None,
        max_release=shop.max_release,
        unattended=_texts(shop.unattended),
        timezone=shop.timezone and _text(shop.timezone),
    )
    for kind in shop.types:
        times = {key: _times(getattr(kind, key)) for key in ("processing", "travel", "due")}
        wear = format_seconds(kind.wear) if kind.wear or policy.deterioration == "wear" else None
        others = _lines(
            size=kind.size or None,
            wear=wear,
            passes=1 if kind.passes == 1 and shop.has_loop else None,
            family=kind.family and _text(kind.family),
        )
        yield ["[[types]]", *_lines(name=_text(kind.name), **times), *others]
    for rule in shop.setups:
        names = {key: _text(name) for key, name in vars(rule).items() if isinstance(name, str)}
        passes = _lines(from_pass=rule.from_pass, to_pass=rule.to_pass)
        yield ["[[setups]]", *_lines(**names, time=format_seconds(rule.time)), *passes]
    settings = _lines(max_gap=format_seconds(policy.max_gap), look_ahead=policy.look_ahead)
    yield ["[maintenance]", *_lines(deterioration=_text(policy.deterioration)), *settings]
    for action in policy.actions:
        times = {key: format_seconds(getattr(action, key)) for key in ("duration", "threshold")}
        yield ["[[maintenance.actions]]", *_lines(name=_text(action.name), **times)]
    if uncertainty := policy.uncertainty:
        shares = vars(uncertainty) | {"scrap": format_seconds(uncertainty.scrap)}
        if uncertainty.curve is not None:
            points = (f"[{format_seconds(wear)}, {reading}]" for wear, reading in uncertainty.curve)
            shares["curve"] = f"[{', '.join(points)}]"
        yield ["[maintenance.uncertainty]", *_lines(**shares)]
    for shift in shop.shifts:
        days, hours = shift.written()
        when = _lines(days=_text(days), hours=_texts(hours), machines=_texts(shift.machines))
        yield ["[[shifts]]", *when]
    for closed in shop.closed:
        ends = {"from": closed.start.isoformat(), "to": closed.end.isoformat()}
        yield ["[[closed]]", *_lines(**ends, machines=_texts(closed.machines))]
    yield from map(_service, shop.services)


def _service(service: Service) -> list[str]:
    every = format_seconds(service.every)
    shares = ", ".join(f"{_text(k)} = {format_seconds(x)}" for k, x in service.wear or ())
    return [
        "[[services]]",
        *_lines(
            name=_text(service.name),
            machine=_text(service.machine),
            every=f'"{every} s"' if service.counts == "time" else every,
            duration=format_seconds(service.duration),
            wear=f"{{ {shares} }}" if shares else None,
        ),
    ]


def _texts(names: Iterable[str] | None) -> str | None:
    return f"[{', '.join(map(_text, names))}]" if names else None


def _lines(**values: object) -> list[str]:
    """Return a line of TOML for each value that is not None."""
    return [f"{key} = {value}" for key, value in values.items() if value is not None]


def _times(times: Iterable[int | None]) -> str:
    return f"[{', '.join('inf' if time is None else format_seconds(time) for time in times)}]"


def _text(name: str) -> str:
    """Return a name in quotes, with an escape for each letter that TOML cannot hold there."""
    letters = []
    for letter in name.encode(errors="replace").decode():
        is_plain = letter.isprintable() and letter not in '"\\'
        letters.append(letter if is_plain else f"\\U{ord(letter):08X}")
    return f'"{"".join(letters)}"'
