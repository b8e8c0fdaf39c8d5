"""What to say of a MATLAB object, whose layout MathWorks does not publish."""

from ..named_arrays import Unreadable

_HOLDS_NO_SIGNAL = ("string", "datetime", "duration", "categorical", "function_handle")


def describe_object(class_name: str) -> Unreadable:
    if class_name in ("table", "timetable"):
        return Unreadable(
            f"a MATLAB {class_name}, which only MATLAB can open. Export it there with "
            f"write{class_name}(T, 'ecg.csv'), or save its columns as plain arrays."
        )
    return Unreadable(
        f"a MATLAB object of the class {class_name[:40]!r}, which only MATLAB can open. Save its "
        "samples there as a plain array.",
        may_be_signal=class_name not in _HOLDS_NO_SIGNAL,
    )
