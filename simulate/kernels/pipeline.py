"""numba's compiler, set up for kernels that are made of many small parts.

Left to itself, numba compiles a part again for each kind of caller, and optimises it and turns it into
machine code together with all that it calls. Here a part is typed once, and only kernels become machine code.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import cgutils, event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.types.misc import unliteral
from numba.extending import lower_builtin, overload, type_callable

from asymptotics.activity import doing
from asymptotics.gc_pause import gc_paused
from simulate.kernels import references  # noqa: F401  It teaches numba about `by_reference`.
from simulate.kernels.cache import KernelCache
from simulate.kernels.parts import METHODS, PARTS, UNCOUNTED, rarely

_COMMON = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
#: Passes for what lean code does not have: `with`, closures, array expressions, `literal_unroll`, and counted
#: references, for which the last writes a `del` after each variable's use.
_NEEDLESS = {
    "with_lifting", "inline_closure_likes", "nopython_rewrites", "literal_unroll", "LiteralPropagation",
    "ir_legalization",
}  # fmt: skip


def dispatcher(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    compiler = _KernelCompiler if UNCOUNTED.items() <= options.items() else Compiler
    compiler = _SubroutineCompiler if "no_cpython_wrapper" in options else compiler
    compiled = numba.jit(function, nogil=True, pipeline_class=compiler, **_COMMON, **options)
    if not numba.config.DISABLE_JIT:
        # It may be that neither the installation nor the user's cache directory can be written.
        with suppress(RuntimeError):
            compiled._cache = KernelCache(compiled)
    return compiled


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """It is optimised once. numba's earlier rounds serve to drop reference counts, and lean code has none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._link_callees(self._final_module, "internal")
        self._linking_libraries.clear()
        super().finalize()

    def _link_callees(self, module: Any, linkage: str) -> None:
        """Each function that it reaches, once. LLVM may drop those that are not used after inlining."""
        reached = list(dict.fromkeys(self._linking_libraries))
        for library in reached:
            if isinstance(library, _PartLibrary):
                reached += [each for each in dict.fromkeys(library._linking_libraries) if each not in reached]
        own = {each.name for each in (*module.functions, *module.global_variables) if not each.is_declaration}
        # numba's own code comes last, since it is linked only if something calls it already.
        for library in sorted(reached, key=lambda each: not isinstance(each, _PartLibrary)):
            is_part = isinstance(library, _PartLibrary)
            module.link_in(
                library._final_module if is_part else library._get_module_for_linking(), preserve=True
            )
        for each in (*module.functions, *module.global_variables):
            if not each.is_declaration and each.name not in own and each.linkage.name != "internal":
                each.linkage = linkage if each.is_function else "linkonce_odr"

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _SubroutineLibrary(_KernelLibrary):
    """Its loops are short, so unrolling and vectorising them would only make it longer to compile."""

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """LLVM code that is only ever linked into a kernel, and optimised there."""

    #: A part has no machine code in which to set an environment.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For code that numba compiles in its own way."""
        module = self._final_module.clone()
        self._link_callees(module, "linkonce_odr")
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class _KernelCompiler(Compiler):  # type: ignore[misc]
    library_class = _KernelLibrary

    def __init__(self, typing: Any, target: Any, _: None, *rest: Any) -> None:
        library = self.library_class(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [each for each in pipeline.passes if each[0].name() not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]


class _SubroutineCompiler(_KernelCompiler):
    library_class = _SubroutineLibrary


class _PartCompiler(_KernelCompiler):
    library_class = _PartLibrary


class _Part(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """A constant argument does not get a version of its own."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


def _declare_method(function: Callable[..., Any]) -> None:
    def choose(owner: Any, *_: Any) -> Any:
        return getattr(owner.instance_class, function.__name__)

    options = {**_COMMON, **UNCOUNTED, "forceinline": True, "pipeline_class": _PartCompiler}
    overload(function, jit_options=options, strict=False)(choose)


def _expect_false(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    truth = context.is_true(builder, signature.args[0], operands[0])
    kind = cgutils.ir.FunctionType(truth.type, [truth.type] * 2)
    expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
    return builder.call(expect, [truth, cgutils.false_bit])


class _Compiling(event.Listener):  # type: ignore[misc]
    """numba calls this, under its own lock, round each compilation. Loading from the cache is none."""

    def __init__(self) -> None:
        self._under_way: list[ExitStack] = []
        self._parts: list[_Part] = []  # numba refers to them only weakly.

    def on_start(self, _: object) -> None:
        self._under_way.append(stack := ExitStack())
        stack.enter_context(doing("compiling the simulator, which is kept for later runs"))
        stack.enter_context(gc_paused())
        while METHODS:
            _declare_method(METHODS.pop())
        while PARTS:
            function = PARTS.pop()
            options = {**_COMMON, **UNCOUNTED, "no_cpython_wrapper": True, **function.jit_options}
            self._parts.append(_Part(function, {}, options, _PartCompiler))
            cpu_target.typing_context.insert_global(function, types.Dispatcher(self._parts[-1]))

    def on_end(self, _: object) -> None:
        self._under_way.pop().close()


event.register("numba:compile", _Compiling())
type_callable(rarely)(lambda _: lambda condition: numba.boolean)
lower_builtin(rarely, types.Any)(_expect_false)
