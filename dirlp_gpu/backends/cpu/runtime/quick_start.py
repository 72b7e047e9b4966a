"""Work that Numba does for every function, and that these kernels do not need.

Both shortcuts override private names. Should Numba rename those, it only takes the long way again.
"""

from typing import Any

from numba.core import caching, codegen, compiler
from numba.core.runtime import rtsys


class _InlinedOnly(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and b"alwaysinline" in b" ".join(function.attributes):
                function.linkage = "available_externally"  # LLVM makes no machine code of such a function


class HelperCompiler(compiler.Compiler):
    """Numba would optimise each helper and make machine code of it, and then again within each of its callers."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InlinedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unrefreshed:
    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class QuickCache(caching.FunctionCache):
    """Before it loads machine code, Numba would import all that it needs to compile: a fifth of a short command."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _Unrefreshed(context))
