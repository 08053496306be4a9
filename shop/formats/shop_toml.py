"""Write a shop as the TOML file that `read_shop` reads."""

from collections.abc import Iterable, Iterator

from ..model import Shop
from ..units import format_seconds
from .shop_file import FORMAT


def shop_to_toml(shop: Shop) -> str:
    """Return the text of a shop file that loads as an equal shop."""
    return "\n".join("\n".join(table) + "\n" for table in _tables(shop))


def _tables(shop: Shop) -> Iterator[list[str]]:
    policy, reentrant = shop.maintenance, shop.machines[shop.reentrant]
    machines = f"[{', '.join(map(_text, shop.machines))}]"
    top = {"format": FORMAT, "name": _text(shop.name), "machines": machines}
    yield _lines(**top, reentrant=_text(reentrant), max_release=shop.max_release)
    for kind in shop.types:
        times = {key: _times(getattr(kind, key)) for key in ("processing", "travel", "due")}
        wear = format_seconds(kind.wear) if kind.wear or policy.deterioration == "wear" else None
        load = _lines(size=kind.size or None, wear=wear)
        yield ["[[types]]", *_lines(name=_text(kind.name), **times), *load]
    for rule in shop.setups:
        names = {key: _text(name) for key, name in vars(rule).items() if isinstance(name, str)}
        passes = _lines(from_pass=rule.from_pass, to_pass=rule.to_pass)
        yield ["[[setups]]", *_lines(**names, time=format_seconds(rule.time)), *passes]
    settings = _lines(max_gap=format_seconds(policy.max_gap), look_ahead=policy.look_ahead)
    yield ["[maintenance]", *_lines(deterioration=_text(policy.deterioration)), *settings]
    for action in policy.actions:
        times = {key: format_seconds(getattr(action, key)) for key in ("duration", "threshold")}
        yield ["[[maintenance.actions]]", *_lines(name=_text(action.name), **times)]


def _lines(**values: object) -> list[str]:
    return [f"{key} = {value}" for key, value in values.items() if value is not None]


def _times(times: Iterable[int | None]) -> str:
    return f"[{', '.join('inf' if time is None else format_seconds(time) for time in times)}]"


def _text(name: str) -> str:
    letters = name.encode(errors="replace").decode()
    plain = (x if x.isprintable() and x not in '"\\' else f"\\U{ord(x):08X}" for x in letters)
    return f'"{"".join(plain)}"'
