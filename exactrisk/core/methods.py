"""A method's name with its options, written `name` or `name:option=value,option=value`."""

from typing import NamedTuple

from exactrisk.core.errors import InputError, excerpt


class Method(NamedTuple):
    name: str
    options: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Method":
        if not isinstance(text, str):
            raise InputError(f"expected the name of a method, not {excerpt(text)}")
        name, _, listed = text.partition(":")
        options = {}
        for item in listed.split(",") if listed else ():
            key, equals, value = (part.strip() for part in item.partition("="))
            if not equals or key in options:
                raise InputError(f"write each option once, as option=value, not {excerpt(item)}", "method")
            options[key] = value
        return cls(name.strip(), tuple(options.items()))

    def option(self, key: str) -> str | None:
        return dict(self.options).get(key)

    def __str__(self) -> str:
        listed = ",".join(f"{key}={value}" for key, value in self.options)
        return f"{self.name}:{listed}" if listed else self.name
