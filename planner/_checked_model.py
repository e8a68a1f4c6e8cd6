"""The base of the models that a caller may also build in Python."""

from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from mis import InputError
from mis.shared.model import Model, explain

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(Model)


class _RefusedError(InputError, ValueError):
    """A ValueError too, as pydantic's own error is."""


class _Refusing(ModelMetaclass):
    def __call__(self, *args: Any, **keys: Any) -> Any:
        try:
            return super().__call__(*args, **keys)
        except ValidationError as error:
            cause = explain(error.errors(include_url=False)[0])
            raise _RefusedError(f"{self.__name__}: {cause}") from None


class CheckedModel(Model, metaclass=_Refusing):
    """Its constructor raises one InputError, in the words that its file would get."""
