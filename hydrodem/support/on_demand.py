"""A call from one kernel to another that is compiled only once a run reaches it.

So a run compiles only the laws that it uses, and each of them once, whatever goes with it.
"""

from functools import partial
from pkgutil import resolve_name
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic


def _address_of(name: str, kinds: tuple[Any, ...]) -> int:
    kernel = resolve_name(name).alone
    kernel.compile(kinds)
    compiled = kernel.overloads[kinds]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    if not address or compiled.signature.return_type != types.none:
        raise TypeError(f"{name} cannot be called on demand, as it does not return None.")
    return address


def _looked_up(context: Any, builder: Any, find: partial[int]) -> Any:
    """An address that Python is asked for at the first call, and that is then kept."""
    word = cgutils.intp_t
    kept = cgutils.add_global_variable(builder.module, word, "address")
    kept.initializer, kept.linkage = word(0), "internal"
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(kept))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function = python.unserialize(python.serialize_object(find))
        with builder.if_then(cgutils.is_not_null(builder, function)):
            found = python.call_function_objargs(function, [])
            python.decref(function)
            with builder.if_then(cgutils.is_not_null(builder, found)):
                builder.store(builder.ptrtoint(python.long_as_voidptr(found), word), kept)
                python.decref(found)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, builder.load(kept))):
            context.call_conv.return_exc(builder)
    return builder.load(kept)


@intrinsic
def on_demand(typing: Any, kernel: Any, *arguments: Any) -> Any:
    """Call a module's kernel that returns nothing."""
    function, kinds = kernel.dispatcher.py_func, tuple(map(types.unliteral, arguments))
    find = partial(_address_of, f"{function.__module__}:{function.__qualname__}", kinds)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        convention, values = context.call_conv, cgutils.unpack_tuple(builder, given[1])
        pointer = ir.PointerType(convention.get_function_type(types.none, kinds))
        called = builder.inttoptr(_looked_up(context, builder, find), pointer)
        status, _ = convention.call_function(builder, called, types.none, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.none(kernel, types.StarArgTuple.from_types(kinds)), generate
